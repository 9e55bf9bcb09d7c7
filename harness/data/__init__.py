"""From files to a Region: tables, joins, case histories, downloads."""
