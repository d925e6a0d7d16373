"""A deadline for stop signals. Python acts on a signal only between bytecodes, so not while a C library spins."""

from libc.signal cimport SIGALRM
from posix.signal cimport sigaction, sigaction_t
from posix.unistd cimport _exit, alarm

ctypedef void (*Handler)(int) noexcept nogil

cdef sigaction_t[65] python_actions
cdef int pending = 0
cdef unsigned int grace = 0


cdef void give_up(int number) noexcept nogil:
    _exit(128 + pending)


cdef void start_clock(int number) noexcept nogil:
    global pending
    cdef sigaction_t action = python_actions[number]
    action.sa_handler = give_up
    pending = number
    sigaction(SIGALRM, &action, NULL)
    alarm(grace)
    (<Handler>python_actions[number].sa_handler)(number)


def exit_unless_handled(int number, unsigned int seconds):
    """End the process if Python's handler of a signal has not cancelled the alarm so many seconds after it came."""
    global grace
    if not 0 < number < 65 or sigaction(number, NULL, &python_actions[number]):
        raise ValueError("no such signal")
    cdef sigaction_t action = python_actions[number]
    action.sa_handler, grace = start_clock, seconds
    sigaction(number, &action, NULL)
