"""`ppglib analyze`: its arguments, the batch, the output folder and the pages."""
