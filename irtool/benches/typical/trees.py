# Builds a search tree, and walks it.
class Node:
    def __init__(self, key):
        self.key = key
        self.left = None
        self.right = None
def insert(node, key):
    if node is None:
        return Node(key)
    if key < node.key:
        node.left = insert(node.left, key)
    else:
        node.right = insert(node.right, key)
    return node
def depths(node, depth):
    return 0 if node is None else depth + depths(node.left, depth + 1) + depths(node.right, depth + 1)
def main(count):
    root, seed = None, 1
    for i in range(count):
        seed = (seed * 75 + 74) % 65537
        root = insert(root, seed)
    return depths(root, 1)
print(main(int(input())))
