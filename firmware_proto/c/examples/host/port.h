/* A pseudo-terminal that stands for a board's serial port. */
#ifndef PORT_H
#define PORT_H

/* Makes `link` a symbolic link to a new port, and returns the board's end, which never blocks.
 * Exits with a message if it cannot. */
int open_port(const char *link);

#endif
