#define _GNU_SOURCE
#include "port.h"

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

int open_port(const char *link)
{
    struct termios settings;
    struct stat old;
    int far, near = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (near < 0 || grantpt(near) || unlockpt(near))
        err(1, "cannot open a pseudo-terminal");
    /* Held open for good, so that the port outlasts each program that uses it. */
    far = open(ptsname(near), O_RDWR | O_NOCTTY);
    if (far < 0 || tcgetattr(far, &settings))
        err(1, "%s", ptsname(near));
    cfmakeraw(&settings);
    tcsetattr(far, TCSANOW, &settings);
    if (lstat(link, &old) == 0 && S_ISLNK(old.st_mode))
        unlink(link);
    if (symlink(ptsname(near), link))
        err(1, "%s", link);
    return near;
}
