// Objects, functions and errors.
function show(v) {
    if (typeof v == "string") {
        for (var s = "'", i = 0; i < v.length; i++) s += v.charCodeAt(i) < 32 || v.charCodeAt(i) > 126 ? "<" + v.charCodeAt(i) + ">" : v.charAt(i);
        return s + "'";
    }
    if (v instanceof Array) {
        for (var s = "[", i = 0; i < v.length; i++) s += (i ? "," : "") + (i in v ? show(v[i]) : "_");
        return s + "]";
    }
    return v === 0 && 1 / v < 0 ? "-0" : "" + v;
}
function attempt(f, a, b, c) { try { return show(f(a, b, c)); } catch (e) { return "!" + e.name; } }
function row(name, f, values, b, c) {
    for (var s = name + ":", i = 0; i < values.length; i++) s += " " + attempt(f, values[i], b, c);
    print(s);
}
function grid(name, f, left, right, c) {
    for (var i = 0; i < right.length; i++) row(name + " " + show(right[i]), f, left, right[i], c);
}
var u;
function Shape(n) { this.n = n; }
Shape.prototype.area = function (a, b) { return this.n + a + b; };
function Square() { Shape.apply(this, arguments); }
Square.prototype = new Shape(0);
var q = new Square(2), keys = [];
for (var k in q) keys.push(k);
print(keys.sort(), q.constructor === Shape, q instanceof Shape, Shape.prototype.isPrototypeOf(q), q.isPrototypeOf(q), Shape.prototype.isPrototypeOf(1));
row("own", function (name) { return [q.hasOwnProperty(name), name in q, q.propertyIsEnumerable(name)]; }, ["n", "area", "toString", 0, u, "\u00e9"]);
row("class", function (v) { return Object.prototype.toString.call(v); }, [1, "", true, [], {}, Shape, Math, new Error(), (function () { return arguments; })()]);
row("Object", function (v) { return [typeof Object(v), Object(v) === v, typeof new Object(v).valueOf()]; }, [u, null, 1, "s", q]);
row("apply", function (list) { return q.area.apply(q, list); }, [u, null, [], [1, 2, 3], 1, "ab"]);
row("this", function (v) { return (function () { return typeof this + (this.Shape === Shape); }).call(v); }, [u, null, 1, "", q]);
row("length", function (f) { f.length = 9; return f.length; }, [Shape, q.area, Math.max, Array, parseInt, "".slice, [].push, Shape.call, Shape.apply]);
print(q.area.call.call(q.area, q, 1, 2), Math.max.apply(null, [3, 9, 4]), Shape.prototype.constructor === Shape, Shape instanceof Function);
row("result", function (v) { return typeof new (function () { this.x = 1; return v; })().x; }, [1, null, {}, Shape]);
row("errors", function (E) { var e = E("m"); return [e.name, e.message, "" + e, e instanceof Error, e instanceof E, e.constructor === E, "" + new E("")]; },
    [Error, TypeError, RangeError, ReferenceError, SyntaxError]);
function alias(a, b) { arguments[0] = 5; b = 6; var seen = [a, arguments[1], arguments.length]; delete arguments[0]; arguments[0] = 7; return [seen, a, arguments.callee === alias]; }
print(show(alias(1, 2)), show(alias(1)), show(alias()));
print((function (a, a) { return a; })(1, 2), (function (arguments) { return arguments; })(3), (function () { var arguments; return arguments.length; })(1, 2));
var big = {}, count = 0;
for (var i = 0; i < 40; i++) big["k" + i] = i;
for (i = 0; i < 40; i++) if (i % 4) delete big["k" + i];
for (k in big) { count += big[k]; }
print(count, "k4" in big, "k5" in big, delete big.none);
Object.prototype.everywhere = 1;
for (k in []) print(k, (5).everywhere, Shape.everywhere);
