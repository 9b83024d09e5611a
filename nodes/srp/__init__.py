"""SRP rings (RFC 2892) with protection switching: IPS, and E-IPS with its concentrator."""
