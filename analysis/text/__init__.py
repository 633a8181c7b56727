"""Every sentence of a verdict, reason, caution or assumption, for the terminal, the report and the workbook alike."""
