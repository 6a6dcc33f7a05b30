//! The advice of each message about a table works when it is followed.

use std::path::Path;

use hjmkit::request::{Request, Value};
use hjmkit::{Error, Monitor};

use super::fixture;

const SAMPLE: &str = "examples/data/us_mcculloch_kwon.csv";

type Flags = Vec<(String, String)>;

fn flags(text: &str) -> Flags {
    let pair = |flag: &str| flag.split_once(' ').map(|(name, value)| (name.into(), value.into())).unwrap();
    format!(" {text}").split(" --").skip(1).map(pair).collect()
}

/// The error or the warnings of a command that reads `file`.
fn run(command: &str, file: &str, given: &Flags) -> Result<Vec<String>, String> {
    let (name, own) = match command.split(' ').next().unwrap() {
        "price" => {
            ("price", format!("--instrument swap --model hull-white --set a=0.05,sigma=0.01 --end 5y --curve {file}"))
        }
        "curve" => ("curve", format!("--files {file}")),
        "calibrate" => ("calibrate", format!("--files {file} --model ho-lee --flat 3% --starts 1")),
        "fit" => ("fit", format!("--data {file} --blocks 1 --starts 1 --from 1985 --maturities 1y,5y")),
        "survey" => (
            "fit",
            format!(
                "--data {SAMPLE} --blocks 1 --starts 1 --from 1985 --maturities 1y,5y --survey-errors 0.5% --survey {file}"
            ),
        ),
        _ => ("data", format!("--files {file}")),
    };
    let mut request = Request::new(name).unwrap();
    for (name, value) in flags(&own).iter().chain(given) {
        let second = (name == "files" && command.contains("yields.csv")).then_some(SAMPLE);
        request.set(name, second.into_iter().chain([&**value]).map(|own| Value::Text(own.into())).collect()).unwrap();
    }
    match request.run(&Monitor::default()) {
        Ok(outcome) => Ok(outcome.warnings.iter().map(|own| own.message.clone()).collect()),
        Err(Error::Input { place, problem, .. }) => Err(format!("{place}: {problem}")),
        Err(Error::Impossible(text)) => Err(text),
        Err(other) => panic!("{other}"),
    }
}

/// Each flag that a message gives a value, and each name of a file.
fn named(message: &str) -> Vec<(String, String)> {
    let valued = Error::Impossible(message.into()).options().into_iter();
    let names =
        message.split("the name '").skip(1).map(|rest| (String::new(), rest[..rest.find('\'').unwrap()].into()));
    valued.filter_map(|(name, value)| Some((name, value?.trim_matches('"').into()))).chain(names).collect()
}

/// Follows the advice of one case, and returns its messages.
fn follow(line: &str, file: &Path) -> Vec<String> {
    let [text, command, remedy] = Vec::from_iter(line.split("::").map(str::trim))[..] else { panic!("{line}") };
    let (name, given) = (file.to_str().unwrap(), flags(&command[command.find("--").unwrap_or(command.len())..]));
    std::fs::write(file, text.replace('|', "\n")).unwrap();
    let messages = run(command, name, &given).unwrap_or_else(|error| vec![error]);
    let mentioned = |flag: &str| {
        messages.iter().find(|own| own.contains(flag)).unwrap_or_else(|| panic!("{line}\n{messages:?} lack {flag}"))
    };
    let works = |message: &String, name: &str, more: Flags, dropped: &str| {
        let mut all = given.clone();
        all.retain(|own| own.0 != dropped && more.iter().all(|new| new.0 != own.0));
        let after = run(command, name, &[all, more.clone()].concat());
        assert!(after.as_ref().is_ok_and(|all| !all.contains(message)), "{line}\n{message}\nwith {more:?}: {after:?}");
    };
    match Vec::from_iter(remedy.split(' '))[..] {
        [""] => {
            let message =
                messages.iter().find(|own| !named(own).is_empty()).unwrap_or_else(|| panic!("{line}\n{messages:?}"));
            for (flag, value) in named(message) {
                if flag.is_empty() {
                    works(message, &value, Vec::new(), "")
                } else {
                    works(message, name, vec![(flag, value)], "")
                }
            }
        }
        ["drop", flag] => works(mentioned(flag), name, Vec::new(), &flag[2..]),
        ["edit", old, new] => {
            std::fs::write(file, text.replace(old, new).replace('|', "\n")).unwrap();
            works(&messages[0], name, Vec::new(), "");
        }
        [flag, ..] => works(mentioned(flag), name, flags(remedy), ""),
        [] => unreachable!(),
    }
    messages
}

/// The same for the data of inflation, which take several files. Each case has flags that give a message, and flags that
/// follow its advice.
fn of_inflation(folder: &Path) -> Vec<String> {
    let write = |name: &str, header: &str, years: std::ops::Range<i32>, cells: &dyn Fn(f64) -> String| {
        let months = years.flat_map(|year| (1..=12).map(move |month| (year, month)));
        let rows =
            months.map(|(year, month)| format!("{year}-{month:02},{}\n", cells(f64::from(12 * (year - 1980) + month))));
        std::fs::write(folder.join(name), format!("date,{header}\n{}", String::from_iter(rows))).unwrap();
    };
    let level = |t: f64| 100.0 * (0.003 * t + 0.001 * (t * t).sin()).exp();
    write("real.csv", "5y", 1985..1988, &|t| format!("{}", 4.0 + 0.3 * (0.3 * t).sin()));
    write("cpi.csv", "cpi", 1980..1992, &|t| level(t).to_string());
    write("old.csv", "cpi", 1980..1988, &|t| level(t).to_string());
    write("both.csv", "rate,cpi", 1980..1992, &|t| format!("{},{}", 3.0 + t.sin(), level(t)));
    std::fs::write(
        folder.join("survey.csv"),
        "date,CPI10\n1985-05,4\n1986-05,4.2\n1987-05,4\n1988-05,4.1\n1989-05,3.9\n",
    )
    .unwrap();
    let whole = "--real @real.csv --price-index @cpi.csv";
    let cases = [
        ("--real @real.csv --price-index @cpi.csv --from 1989", whole),
        ("--real @real.csv", whole),
        ("--price-index @cpi.csv", whole),
        ("--real @real.csv --price-index @both.csv", "--real @real.csv --price-index @both.csv --price-column cpi"),
        ("--real @real.csv --price-index @old.csv", whole),
        ("--survey @survey.csv", "--real @real.csv --price-index @cpi.csv --survey @survey.csv"),
    ];
    let fit = |more: &str| run("fit", SAMPLE, &flags(&more.replace('@', &format!("{}/", folder.display()))));
    let follow = |(faulty, mended): (&str, &str)| {
        let (before, after) = (fit(faulty).unwrap_or_else(|error| vec![error]), fit(mended).unwrap());
        Vec::from_iter(before.into_iter().filter(|own| !after.contains(own)))
    };
    cases.into_iter().flat_map(follow).collect()
}

/// The same for bonds. Each case edits a sound table, and has flags that give a message and flags that follow its advice. Without
/// the second, the edit is undone.
fn of_bonds(folder: &Path) -> Vec<String> {
    let (file, holidays) = (folder.join("b.csv"), folder.join("closed.csv"));
    std::fs::write(&holidays, "2024-07-15").unwrap();
    // Yearly coupons of 3.65%, so that a day accrues 0.01. The second date settles after a holiday.
    let row =
        |date: &str, accrued: f64, year: i32| format!("{date},B{year},bond,3.65,{year}-07-01,99.99,{accrued},3.65\n");
    let rows = (2026..2038).flat_map(|year| [row("2024-07-08", 0.09, year), row("2024-07-11", 0.15, year)]);
    let sound = format!("date,id,kind,coupon,maturity,price,accrued,yield\n{}", String::from_iter(rows));
    let (last, closed) = ("2030-07-01,99.99", format!("--holidays {}", holidays.display()));
    let cases = [
        ("", "", "", Some(&*closed)),
        (last, "2030-07-01,97", "", Some("--keep-outliers true")),
        ("2030-07-01,99.99,0.09", "2030-07-01,99.99,0.05", "", None),
        ("2030-07-01,99.99,0.09", "2030-07-01,99.99,9", "", None),
        ("", "", "--compounding continuous", Some("--compounding annual")),
        (last, "2030-07-01,50", "--keep-outliers true", None),
        ("", "", "--exclude B1", Some("--exclude B2030")),
        ("2024-07-11,B2030", "2024-07-08,B2030", "", None),
        ("maturity,price", "end,price", "", Some("--columns date,id,kind,coupon,maturity,price")),
        ("", "", "--maturities 30y", Some("--maturities 5y")),
        ("2026-07-01", "2024-09-01", "--maturities 3m,5y", Some("--maturities 3m,5y --bond-maturities 1m..")),
        ("2030-07-01", "01/07/2030", "", Some("--date-order day-first")),
        ("2024-07-08,B2030", ",B2030", "", Some("--quote-date 2024-07-08")),
        ("B2030,bond", "B2030,green", "", None),
        ("", "", "--quote-date 2024-07-08", Some("--to 2024-07-08")),
    ];
    let curve = |text: &str, more: &str| {
        std::fs::write(&file, text).unwrap();
        run("curve", file.to_str().unwrap(), &flags(more.trim()))
    };
    let follow = |(old, new, faulty, mended): (&str, &str, &str, Option<&str>)| {
        let (edited, market) = (sound.replace(old, new), |more: &str| format!("--market de {more}"));
        let before = curve(&edited, &market(faulty)).unwrap_or_else(|error| vec![error]);
        let after = curve(if mended.is_some() { &edited } else { &sound }, &market(mended.unwrap_or(faulty))).unwrap();
        Vec::from_iter(before.into_iter().filter(|own| !after.contains(own)))
    };
    cases.into_iter().flat_map(follow).chain(curve(&sound, "").err()).collect()
}

/// The longest run of fixed words in each text of the readers that names a flag within a sentence.
fn advice_in(folder: &Path) -> Vec<String> {
    let mut all = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            all.extend(advice_in(&path));
            continue;
        }
        let source = std::fs::read_to_string(path).unwrap().replace("'\"'", "").replace("\\\"", "");
        let code = String::from_iter(
            source
                .lines()
                .map(str::trim_start)
                .filter(|line| !line.starts_with("//"))
                .map(|line| line.trim_end_matches('\\')),
        );
        let texts =
            code.split('"').skip(1).step_by(2).filter(|text| text.contains("--") && text.split(' ').count() > 4);
        all.extend(
            texts.map(|text| text.split(['{', '}']).step_by(2).max_by_key(|own| own.len()).unwrap().to_string()),
        );
    }
    all
}

#[test]
fn the_advice_of_every_message_works() {
    let folder = tempfile::tempdir().unwrap();
    let cases = include_str!("advice.txt").lines().filter(|line| line.contains("::"));
    let mut messages = Vec::from_iter(cases.flat_map(|line| follow(line, &folder.path().join("t.csv"))));
    messages.extend(of_inflation(folder.path()).into_iter().chain(of_bonds(folder.path())));
    // These need a workbook, a huge file or a long fit, or only inform.
    let elsewhere = [
        "formatted as percentages",
        "no flag raises it",
        "Keep those of one date",
        "one-month yield",
        "longer series",
        "a curve takes up to",
        "taken as par yields",
        "chooses their maturities",
    ];
    let mut untested = advice_in(Path::new("src/data"));
    untested.retain(|text| {
        !messages.iter().any(|own| own.contains(text)) && !elsewhere.iter().any(|own| text.contains(own))
    });
    assert!(untested.is_empty(), "advice.txt has no case for {untested:#?}");
}

#[test]
fn the_advice_on_sheets_suits_the_role_of_the_file() {
    let book = fixture("numbered_sheets.xlsx").display().to_string();
    for (command, flag) in [("data", "sheet"), ("price", "sheet"), ("survey", "")] {
        let message = run(command, &book, &Vec::new()).unwrap_err();
        let (name, value) = named(&message).remove(0);
        assert_eq!(name, flag, "{message}");
        let after =
            if flag.is_empty() { run("data", &value, &Vec::new()) } else { run("data", &book, &vec![(name, value)]) };
        assert!(after.is_ok(), "{message}\n{after:?}");
    }
}
