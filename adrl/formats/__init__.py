"""Reading and writing instances and settings. Nothing here knows Active Directory."""
