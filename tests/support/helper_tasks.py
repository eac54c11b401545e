"""Tasks for helper processes. Each is a number, and a file that shows that some task has begun."""

import os
import time


def note_process(task):
    number, marker = task
    marker.touch()
    print("This must not be taken for the answer.")
    # The first task lasts until the last has begun elsewhere.
    marker.with_name(str(number)).touch()
    while number == 0 and not marker.with_name("3").exists():
        time.sleep(0.01)
    return number, os.getpid()


def fail_on_two(task):
    task[1].touch()
    if task[0] == 2:
        raise ValueError("two")


def quit_in_helper(task):
    parent, marker = task
    marker.touch()
    if os.getpid() != parent:
        os._exit(1)
    return "done"
