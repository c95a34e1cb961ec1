"""Between the links and the controller: reports in, commands out, and what is dropped."""
