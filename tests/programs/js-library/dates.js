var fields = [0, 1, 2, 11, 12, 28, 31, 59, 60, 99, 100, 1970, 2000, 2100, -1, -0.5, 1.9, -400, 275760, 1e9, "7", null];
var odd = [NaN, Infinity, undefined, 1e300, 8.64e15, -8.64e15];
var words = ["Dec", "february", "Mon", "25", "1", "12", "95", "1995", "2000", "-0044", "1:30", "23:59:59.12", "24:00", "pm", "am",
    "GMT", "EST", "pdt", "+0130", "-05:00", "+2", "T", "Z", "(x", "-", "/", ",", ".", ":", "?", "\t"];
var dates = ["Dec 25, 1995", "25 Dec 95", "12/25/1995", "2000-02-29", "2000-02", "1995", "March 2001", "-000044-03-15"];

function field() {
    return pick(below(12) == 0 ? odd : fields);
}

function readings(date) {
    return [
        date.getTime(), date.getFullYear(), date.getYear(), date.getUTCMonth(), date.getDate(), date.getDay(), date.getHours(),
        date.getUTCMinutes(), date.getSeconds(), date.getMilliseconds(), date.getTimezoneOffset(), date + 1, date - 1,
        date < 5, date == String(date), date.toDateString(), date.toTimeString(), date.toLocaleString(), date.toGMTString(),
        date.toLocaleDateString(), date.toLocaleTimeString(), Date.parse(date.toUTCString()), new Date(date).valueOf()
    ];
}

var setters = ["setFullYear", "setUTCMonth", "setDate", "setHours", "setUTCMinutes", "setSeconds", "setMilliseconds", "setYear",
    "setTime"];
for (var round = 0; round < rounds; round++) {
    var date = below(2) ? new Date(field(), field(), field(), field()) : new Date((below(2e9) - 1e9) * pick([1, 1e3, 8.7e6]));
    print(show(readings(date)), show(Date.UTC(field(), field(), field(), field(), field(), field(), field())));
    print(show(date[pick(setters)].apply(date, [field(), field(), field(), field()].slice(below(5)))), show(+date));
    var text = below(3) ? pick(dates) : "";
    for (var count = below(4); count > 0; count--) text += pick([" ", " ", ""]) + pick(words);
    print(show([text, Date.parse(text)]));
}
