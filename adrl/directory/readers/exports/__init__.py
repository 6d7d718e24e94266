"""What graph databases, BloodHound and spreadsheets export: files whose edges are explicit."""
