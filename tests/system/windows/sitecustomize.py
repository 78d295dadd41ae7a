"""Makes Python on Linux lack what it lacks on Windows, in each process that finds this file.

LETHEON_TEST_HIDDEN names the packages that Windows doesn't install.
"""

import os
import signal
import sys
import warnings
from contextlib import suppress

UNIX_MODULES = ["fcntl", "pwd", "grp", "resource", "termios", "tty", "pty", "syslog", "readline"]
UNIX_NAMES = {
    os: "fork forkpty getuid geteuid getgid getegid setsid killpg getpgid chown mkfifo pread "
    "pwrite sched_getaffinity getloadavg statvfs wait4 O_NOFOLLOW O_DIRECTORY",
    signal: "SIGKILL SIGHUP SIGALRM SIGUSR1 SIGUSR2 SIGQUIT SIGPIPE alarm setitimer",
}


def refuse_as_windows_does(event, arguments):
    if event == "os.symlink":
        raise OSError("A required privilege is not held by the client")
    if event in ("os.remove", "os.rename"):
        folder = "." if arguments[-1] in (-1, None) else f"/proc/self/fd/{arguments[-1]}"
        target = os.path.realpath(os.path.join(folder, os.fsdecode(arguments[0])))  # noqa: PTH118
        for descriptor in os.scandir("/proc/self/fd"):
            if os.path.realpath(descriptor.path) == target and _is_ours():
                raise PermissionError(f"{target} is being used by another process")


def _is_ours():
    """Libraries that know they are on Linux may delete an open file. Letheon may not."""
    frame = sys._getframe(2)
    while frame.f_globals["__name__"].partition(".")[0] in ("shutil", "pathlib", "contextlib"):
        frame = frame.f_back
    is_folder = frame.f_code.co_qualname.startswith("TemporaryDirectory")
    return is_folder or frame.f_globals["__name__"].startswith("letheon")


for name in [*UNIX_MODULES, *os.environ["LETHEON_TEST_HIDDEN"].split()]:
    sys.modules[name] = None
for module, names in UNIX_NAMES.items():
    for name in names.split():
        with suppress(AttributeError):
            delattr(module, name)
sys.addaudithook(refuse_as_windows_does)
warnings.filterwarnings("error", category=EncodingWarning, module="letheon")
