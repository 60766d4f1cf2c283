# Makes small functions, and passes them around.
def adder(step):
    return lambda x: x + step
def compose(first, second):
    return lambda x: second(first(x))
def main(rounds):
    total = 0
    for i in range(rounds):
        total = compose(adder(i % 7), adder(3))(total) % 1000003
    return total
print(main(int(input())))
