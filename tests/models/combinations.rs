//! Every family with every option, through every command. A new family, option or command joins the lists here.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use hjmkit::estimate::Fit;
use hjmkit::request::{Answer, Format, Input, Request, Value};
use hjmkit::{Monitor, Spelling};
use rayon::prelude::*;

use crate::common::*;

const FAMILIES: [(&str, &str); 9] = [
    ("Markov", "--blocks 1 --factors 1"),
    ("non-Markov", "--blocks 2 --factors 1"),
    ("typed", "--volatility s*exp(-k*x)"),
    ("hidden factor", "--sde dr=k*(theta-r)*dt+s*dW;dh=u*dZ"),
    ("jsz", "--model jsz --factors 1"),
    ("companion", "--model companion --factors 1"),
    ("conditional-mean", "--model conditional-mean --factors 1 --loadings joint"),
    ("free loadings", "--model conditional-mean --factors 1 --loadings free"),
    ("acm", "--model acm --factors 2"),
];

const OPTIONS: [&str; 25] = [
    "",
    "--errors diagonal",
    "--errors persistent",
    "--errors persistent-diagonal",
    "--errors exact",
    "--preset forecast",
    "--unspanned 1",
    "--macro macro.csv",
    "--survey survey.csv",
    "--quote forward",
    "--observable par",
    "--lower-bound 4%",
    "--lower-bound 4% --macro macro.csv",
    "--lower-bound 4% --survey survey.csv",
    "--lower-bound 4% --quote forward",
    "--lower-bound 4% --observable par",
    "--lower-bound 4% --errors exact",
    "--observable par --macro macro.csv --survey survey.csv --errors persistent-diagonal",
    "--real real.csv --price-index cpi.csv",
    "--real real.csv --price-index cpi.csv --macro macro.csv --survey survey.csv --errors persistent",
    "--real real.csv --price-index cpi.csv --lower-bound 4%",
    "--market uk",
    "--market uk --preset forecast --survey survey.csv",
    "--market uk --lower-bound 4% --macro macro.csv",
    "--market uk --errors diagonal",
];

const COMMANDS: [&str; 11] = [
    "show",
    "filter",
    "forecast --horizon 6m",
    "forecast --horizon 6m --given 2y@6m=7%",
    "premia --at 5y",
    "premia --holding 12m",
    "premia --responses",
    "simulate --steps 3",
    "price --end 3y",
    "price --start 1y --end 2y --exercise bermudan --greeks true",
    "report",
];

/// A reason, which the message must give, and the cells that it covers: those with one of the families, one of the
/// options and one of the commands. An empty list stands for all.
struct Refusal {
    reason: &'static str,
    families: &'static [&'static str],
    options: &'static [&'static str],
    commands: &'static [&'static str],
}

const fn refusal(reason: &'static str, [families, options, commands]: [&'static [&'static str]; 3]) -> Refusal {
    Refusal { reason, families, options, commands }
}

const REFUSALS: &[Refusal] = &[
    refusal(
        "The acm model comes from regressions",
        [
            &["acm"],
            &["--errors", "--preset", "--unspanned", "--macro", "--survey", "--observable", "--lower-bound", "--real"],
            &[],
        ],
    ),
    refusal("Free loadings price no bonds", [&["free"], &["--lower-bound", "--observable par", "--real"], &[]]),
    refusal(
        "With a floor under the nominal rate, the real rate is that floored rate less inflation",
        [&[], &["cpi.csv --lower-bound"], &[]],
    ),
    refusal(
        "The rates are not linear in the state, so no fixed portfolio of them reveals it",
        [&[], &["4% --errors exact"], &[]],
    ),
    refusal(
        "Each date has other bonds, so no maturity has a variance of its own or is priced exactly",
        [&["Markov", "typed", "hidden", "jsz", "companion", "conditional-mean"], &["uk --errors diagonal"], &[]],
    ),
    refusal(
        "The concentrated estimator reads the whole state off the principal components, so it needs as many factors as states",
        [&["non-Markov", "hidden"], &["--errors exact"], &[]],
    ),
    refusal(
        "In discrete time, unspanned history is a lag or a moving average",
        [&["jsz", "companion", "conditional-mean", "free"], &["--unspanned"], &[]],
    ),
    refusal(
        "needs a Gaussian model, and this fit has a lower bound",
        [&[], &["--lower-bound"], &["premia --responses", "price"]],
    ),
    refusal(
        "needs a short rate and risk-neutral dynamics, and this fit has free loadings",
        [&["free"], &[], &["premia --at", "price"]],
    ),
];

/// The number of the first reason that covers this cell.
fn refused(family: &str, options: &str, command: &str) -> Option<usize> {
    let has = |all: &[&str], own: &str| all.is_empty() || all.iter().any(|part| own.contains(part));
    REFUSALS.iter().position(|own| has(own.families, family) && has(own.options, options) && has(own.commands, command))
}

/// The request of a command line, with its files in `folder`.
fn request(folder: &Path, line: &str) -> Request {
    let mut parts = line.trim().split(" --");
    let mut request = Request::new(parts.next().unwrap().trim()).unwrap();
    for part in parts {
        let (name, value) = match part.trim().split_once(' ') {
            Some((name, file)) if file.ends_with(".csv") => (name, Value::Text(folder.join(file).into())),
            Some((name, text)) => (name, Value::Text(text.into())),
            None => (part.trim(), Value::Switch(true)),
        };
        request.set(name, vec![value]).unwrap();
    }
    request
}

fn write_data(folder: &Path) {
    let panel = PANEL.between(Some(PANEL.dates()[PANEL.dates().len() - 40]), None).unwrap();
    let panel = panel.select(&[0.25, 1.0, 3.0, 5.0]).unwrap();
    let write = |name: &str, header: &str, cells: &dyn Fn(f64, &[f64]) -> Vec<f64>| {
        let row = |(t, row): (usize, &Vec<Option<f64>>)| {
            let rates: Vec<f64> = row.iter().map(|rate| 100.0 * rate.unwrap()).collect();
            let cells: String = cells(t as f64, &rates).iter().map(|cell| format!(",{cell:.3}")).collect();
            format!("{}{cells}\n", panel.dates()[t])
        };
        let rows: String = panel.yields().iter().enumerate().map(row).collect();
        std::fs::write(folder.join(name), format!("date,{header}\n{rows}")).unwrap();
    };
    write("yields.csv", "3m,1y,3y,5y", &|_, rates| rates.to_vec());
    write("macro.csv", "growth", &|t, rates| vec![rates[3] - rates[0] + (0.7 * t).sin()]);
    write("real.csv", "3y,5y", &|t, rates| {
        vec![0.6 * rates[2] + 0.2 * (0.3 * t).sin(), 0.6 * rates[3] + 0.1 * (0.3 * t).sin() + 0.03 * (t * t).cos()]
    });
    write("cpi.csv", "cpi", &|t, _| vec![100.0 * (0.003 * t + 0.002 * (t * t).sin()).exp()]);
    write("survey.csv", "3m@12m", &|t, rates| vec![rates[1] + 0.3 * t.cos()]);
    let mut bonds = "date,maturity,coupon,yield\n".to_string();
    for (date, row) in panel.dates().iter().zip(panel.yields()) {
        for (months, rate) in [4, 12, 36, 60].into_iter().zip(row) {
            bonds += &format!(
                "{date},{},7,{:.3}\n",
                date.saturating_add(jiff::Span::new().months(months)),
                100.0 * rate.unwrap()
            );
        }
    }
    std::fs::write(folder.join("bonds.csv"), bonds).unwrap();
}

fn data(options: &str) -> &str {
    if options.contains("--market") { "bonds.csv" } else { "yields.csv" }
}

/// Runs a command on a fit, with the data that it was made from.
fn apply(folder: &Path, fit: Input, options: &str, command: &str) -> hjmkit::Result<String> {
    let is_data = |part: &&str| part.starts_with("macro") || part.starts_with("quote");
    let given = format!(" {options}");
    let mut line = command.to_string();
    let mut files = vec![Value::Input(fit)];
    if command != "show" {
        line.extend(given.split(" --").filter(is_data).map(|part| format!(" --{part}")));
        line.extend(options.contains("observable par").then_some(" --quote par"));
        files.push(Value::Text(folder.join(data(options)).into()));
    }
    let mut request = request(folder, &line);
    if command.starts_with("forecast") || command == "inflation" {
        request.set("files", files)?;
    } else {
        request.set("fit", vec![files.remove(0)])?;
        files.into_iter().try_for_each(|data| request.set("data", vec![data]))?;
    }
    if command.starts_with("price") {
        request
            .set("instrument", vec![Value::Text(if command.contains("bermudan") { "payer" } else { "bond" }.into())])?;
    }
    let answer = request.run(&Monitor::default())?.answer;
    if let Answer::Forecast(forecast) = &answer {
        assert!(forecast.mean.iter().flatten().all(|rate| (0.0..0.2).contains(rate)), "{:?}", forecast.mean);
    }
    answer.render(Format::Json)
}

/// What is wrong with one family and its options.
fn faults(folder: &Path, (family, model): (&str, &str), options: &str) -> Vec<String> {
    let judge = |command: &str, result: Result<(), String>| {
        let place = format!("{family} | {options} | {command}");
        match (result, refused(family, options, command).map(|i| REFUSALS[i].reason)) {
            (Ok(()), None) => None,
            (Err(message), Some(reason)) if message.to_lowercase().contains(&reason.to_lowercase()) => None,
            (result, reason) => Some(format!("{place}: {result:?}, where {reason:?} was expected")),
        }
    };
    let message = |error: hjmkit::Error| error.spelled(Spelling::Command);
    let quote = if options.contains("observable par") { "--quote par" } else { "" };
    let starts = if family == "acm" { "" } else { "--starts 1" };
    let line = format!("fit --data {} {model} {options} {quote} {starts}", data(options));
    let fit = match request(folder, &line).run(&Monitor::default()).map(|outcome| outcome.answer) {
        Ok(Answer::Fit { fit, .. }) => fit,
        other => return Vec::from_iter(judge("fit", other.map(drop).map_err(message))),
    };
    let reloaded = Arc::new(Fit::from_json(&fit.to_json()).unwrap());
    let run = |command: &&str| {
        let answer = |own: &Arc<Fit>| apply(folder, Input::Fit(own.clone()), options, command);
        let new = answer(&reloaded);
        // A report is slow, and draws what the other commands have compared.
        let same = |new: String| match *command == "report" || answer(&fit).is_ok_and(|old| old == new) {
            true => Ok(()),
            false => Err("the reloaded fit gives another answer".into()),
        };
        judge(command, new.map_err(message).and_then(same))
    };
    let of_inflation =
        if options.contains("--real") { &["inflation", "forecast --at real:5y,inflation:1y"][..] } else { &[] };
    judge("fit", Ok(())).into_iter().chain(COMMANDS.iter().chain(of_inflation).filter_map(run)).collect()
}

#[test]
fn each_combination_works_and_reloads_or_is_refused_for_its_reason() {
    let folder = tempfile::tempdir().unwrap();
    write_data(folder.path());
    let cells: Vec<_> = FAMILIES.iter().flat_map(|&family| OPTIONS.map(|options| (family, options))).collect();
    let all: Vec<String> = cells.par_iter().flat_map(|&(family, own)| faults(folder.path(), family, own)).collect();
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn the_manual_has_the_table_of_what_combines() {
    let names = FAMILIES.map(|family| family.0);
    let mut table = format!("| options | {} |\n|{}\n", names.join(" | "), "---|".repeat(names.len() + 1));
    let mut used = BTreeSet::new();
    for options in OPTIONS {
        let mut cell = |family: &str| {
            let of_commands = COMMANDS.iter().filter_map(|command| refused(family, options, command));
            let (word, reasons) = match refused(family, options, "fit") {
                Some(reason) => ("no", BTreeSet::from([reason])),
                None => ("yes", of_commands.collect()),
            };
            used.extend(reasons.clone());
            reasons.iter().fold(word.to_string(), |cell, reason| format!("{cell} ({})", reason + 1))
        };
        let shown: Vec<&str> = options.split(' ').filter(|word| !word.ends_with(".csv") && *word != "4%").collect();
        let label = if options.is_empty() { "none".into() } else { format!("`{}`", shown.join(" ")) };
        table += &format!("| {label} | {} |\n", names.map(&mut cell).join(" | "));
    }
    table += "\n";
    for (own, number) in REFUSALS.iter().zip(1..) {
        let commands = Vec::from_iter(own.commands.iter().map(|own| format!("`{own}`")));
        table += &match commands.is_empty() {
            true => format!("{number}. {}.\n", own.reason),
            false => format!("{number}. Each of {} {}.\n", commands.join(" and "), own.reason),
        };
    }
    assert_eq!(used.len(), REFUSALS.len(), "a reason covers no cell");
    let manual = std::fs::read_to_string("docs/models.md").unwrap();
    assert!(manual.contains(&table), "docs/models.md should hold this:\n\n{table}");
}
