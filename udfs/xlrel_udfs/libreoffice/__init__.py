"""LibreOffice Calc as a host. A call goes from a cell through a Basic wrapper, the extension and a pipe to a worker."""
