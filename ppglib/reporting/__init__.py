"""What `ppglib analyze` does with each file: its findings, printed and saved."""
