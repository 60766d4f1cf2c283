function attempt(f) { try { return f(); } catch (e) { return e.name; } }
var times = [0, -1, 951827696789, -2203891200001, 8.64e15, -8.64e15, -62198755200000, 4107542399999, 8.64e15 + 1];
for (var i = 0; i < times.length; i++) {
    var d = new Date(times[i]);
    print([d.getFullYear(), d.getMonth(), d.getDate(), d.getDay(), d.getHours(), d.getMinutes(), d.getSeconds(), d.getMilliseconds(),
        d.getYear(), d.getTimezoneOffset()], " ", d, " | ", d.toUTCString(), " | ", d.toDateString(), " | ", d.toTimeString());
}
print([Date.UTC(99, 12), Date.UTC(2001, -13, 0, 25, -1, 1.9, -0.5), Date.UTC(1e9, 0), Date.UTC(2000, Infinity), Date.UTC(2000, 0, undefined)]);
print([+new Date(2016, 6), +new Date(true), +new Date(null), +new Date(undefined), 1 / new Date(-0.5), +new Date(new Number(5))]);
d = new Date(2000, 0, 31);
print([d.setMonth(1), d.setDate(0), d.setHours(1, 2, 3, 4, 5), d.setUTCMinutes(61), d.setSeconds(1, 1), d.setMilliseconds(-1), d.setYear(5),
    d.setFullYear(5, 1), d.setDate(), d.setHours(1), d.setUTCFullYear(2000), d.setTime("7.5")]);
var texts = ["Thu Jan 01 1970 01:00:00 GMT+0100 (CET)", "Tue, 29 Feb 2000 12:34:56 GMT", "December 25, 1995 1:30 pm EST", "12/25/1995",
    "2000-02-29T12:34:56.7Z", "2000-02-29T12:34-01:30", "1970", "2001-03", "+275760-09-13T00:00:00.000Z", "25 Dec 95", "", "soon", "2000-13-01"];
for (i = 0; i < texts.length; i++) print(texts[i], " = ", Date.parse(texts[i]), " ", +new Date(texts[i]));
d = new Date(1e12);
print(d + 1 == d.toString() + "1", d - 1, d == d.toString(), d < d + 1, d > 0, Date.parse(d), Date.parse(d.toUTCString()));
print(typeof Date(), new Date() > d, attempt(function () { d.getTime.call({}); }), d.toGMTString === d.toUTCString, Date.length, d.setHours.length);
