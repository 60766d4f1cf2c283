// Builds a search tree, and walks it.
function Node(key) { this.key = key; this.left = null; this.right = null; }
function insert(node, key) {
    if (node === null) return new Node(key);
    if (key < node.key) node.left = insert(node.left, key); else node.right = insert(node.right, key);
    return node;
}
function depths(node, depth) {
    return node === null ? 0 : depth + depths(node.left, depth + 1) + depths(node.right, depth + 1);
}
function main(count) {
    var root = null, seed = 1;
    for (var i = 0; i < count; i++) {
        seed = (seed * 75 + 74) % 65537;
        root = insert(root, seed);
    }
    return depths(root, 1);
}
print(main(Number(readline())));
