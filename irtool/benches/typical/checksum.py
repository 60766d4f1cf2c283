# Bit operations: a 16-bit cyclic redundancy check.
def main(count):
    check = 0xFFFF
    for i in range(count):
        check ^= i & 255
        for bit in range(8):
            check = (check >> 1) ^ 0xA001 if check & 1 else check >> 1
    return check
print(main(int(input())))
