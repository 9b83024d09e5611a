"""What people read: the terminal, the report and the dashboard."""
