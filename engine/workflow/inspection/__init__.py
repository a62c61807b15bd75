"""What the measurements say about the dikes: tables, the report and exports."""
