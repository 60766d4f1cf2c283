"""`throw` and `close`, through delegates too, and the exception that a generator is handling."""
import sys


def inner():
    try:
        while True:
            try:
                print("got", (yield "ready"))
            except KeyError as error:
                yield f"caught {error}"
    except ValueError:
        return "result"
    finally:
        print("inner ends")


def outer():
    try:
        print((yield from inner()))
        yield "after"
    finally:
        print("outer ends")


chain = outer()
print(next(chain), chain.send(1), chain.throw(KeyError("k")), next(chain), chain.throw(ValueError))
chain.close()
chain = outer()
next(chain)
chain.close()
print(list(chain))


def stubborn():
    try:
        yield
    except GeneratorExit:
        yield


def handling():
    try:
        raise IndexError
    except IndexError:
        yield sys.exc_info()[0]
        yield sys.exc_info()[0]
    yield sys.exc_info()[0]
    return 5


def leaking():
    yield next(iter([]))


class Countdown:
    def __iter__(self):
        return self

    def __next__(self):
        raise StopIteration("lift-off")


def waiting():
    yield (yield from Countdown())


refuser = stubborn()
next(refuser)
for action in (refuser.close, leaking().__next__, lambda: inner().throw(OSError("early"))):
    try:
        action()
    except Exception as error:
        print(repr(error), repr(error.__cause__))

steps = handling()
print(next(steps), sys.exc_info()[0], next(steps))
try:
    raise TypeError
except TypeError:
    print(next(steps))
try:
    next(steps)
except StopIteration as stop:
    print(stop.value, list(waiting()))
