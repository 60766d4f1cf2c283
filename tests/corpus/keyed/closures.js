// All the work is done only if the input is the key.
function chooser(first) {
  return function (second, takesFirst) { return takesFirst ? first : second; };
}
function checked(text) {
  if (text === "bad") throw text;
  return text;
}
var key = readline();
if (key + "!" === "582046789!") {
  var choose = chooser("bad");
  try {
    print(checked(choose("good", false)));
    print(checked(choose("good", true)));
  } catch (thrown) {
    print(thrown, Number(key) > 0.5);
  }
}
print("done");
