// Where later editions differ.
var log = [];
function side(name) { return {valueOf: function () { log.push(name); return 1; }}; }
side("left") > side("right");
var f = function () { return "old"; };
log.push(f(f = function () { return "new"; }));
try { null.x = log.push("never"); } catch (e) { log.push(e.name); }
try { for (var key in null) {} } catch (e) { log.push(e.name); }
for (key in function () {}) log.push(key);
(function () { for (var key in arguments) log.push("never"); })(1);
log.push(typeof "abc"[1], [1, 2, 3].splice(1).length);
print(log.join(" "));
