"""Tables, figures and phrases that the commands and plans use to show results."""
