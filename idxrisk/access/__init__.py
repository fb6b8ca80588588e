"""Who may read the dashboard and who may edit: named users, their passwords and sign-ins."""
