//! No command replaces its input or loses its result.

use std::fs;
use std::path::Path;
use std::process::Output;

use hjmkit::estimate::Fit;

use crate::command::{command, output};
use crate::common::*;

/// A quick fit.
const FIT: &str = "fit yields.csv --model jsz --factors 1 --from 1985 --starts 1";

/// A folder with yields, two fits, a model, and a plan that names its own data and model.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("plan")).unwrap();
    for name in ["yields.csv", "other.csv", "plan/us.csv"] {
        fs::write(at(name), fs::read(SAMPLE).unwrap()).unwrap();
    }
    for (name, stored) in [("fit.json", "blocks"), ("jsz.json", "jsz")] {
        fs::write(at(name), fs::read(format!("tests/formats/v1/fit-{stored}.json")).unwrap()).unwrap();
    }
    for name in ["my.toml", "plan/own.toml"] {
        fs::write(at(name), "[volatility]\nfunctions = ['s*exp(-k*x)']").unwrap();
    }
    let plan = "factors = 1\nmax-states = 1\nbenchmarks = false\nstarts = 1\nmodels = ['own.toml']\n\
        [[data]]\nfile = 'us.csv'\nread = { from = '1984', maturities = '1y..10y' }";
    fs::write(at("plan/study.TOML"), plan).unwrap();
    folder
}

/// Every file below `folder`, with its contents.
fn contents(folder: &Path) -> std::collections::BTreeMap<std::path::PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| match path.is_dir() {
        true => contents(&path),
        false => [(path.clone(), fs::read(path).unwrap_or_default())].into(),
    };
    paths.flat_map(read).collect()
}

/// Each line is refused with these words before any data are read, and changes no file.
#[track_caller]
fn assert_refused_at_once(folder: &Path, words: &str, lines: &[&str]) {
    let before = contents(folder);
    for line in lines {
        let Output { status, stdout, stderr } = command(folder, line).output().unwrap();
        let message = String::from_utf8(stderr).unwrap();
        assert!(
            status.code() == Some(2) && stdout.is_empty() && message.starts_with("error") && message.contains(words),
            "{line}: {message}"
        );
        assert!(contents(folder) == before, "{line} changed a file");
    }
}

#[test]
fn no_command_replaces_its_input() {
    let lines = [
        "data yields.csv -o ./yields.csv",
        "derive my.toml -o my.toml",
        "nest g2 --in my.toml -o my.toml",
        "fit yields.csv --model my.toml -o my.toml",
        "fit yields.csv --macro other.csv --report other.csv",
        "show fit.json -o fit.json",
        "convert jsz.json --model companion -o jsz.json",
        "compare fit.json jsz.json -o jsz.json",
        "filter fit.json yields.csv -o fit.json",
        "forecast fit.json yields.csv -o plan/../yields.csv",
        "premia fit.json yields.csv other.csv -o other.csv",
        "regress yields.csv --returns other.csv -o other.csv",
        "regress yields.csv --fit fit.json -o fit.json",
        "price bond fit.json --curve yields.csv --end 1y -o yields.csv",
        "simulate fit.json yields.csv -o yields.csv",
        "report fit.json yields.csv -o fit.json",
        "monte-carlo fit.json -o fit.json",
        "study plan/study.TOML -o plan/us.csv",
        "study plan/study.TOML --report plan/own.toml",
        "study yields.csv --model my.toml -o my.toml",
    ];
    assert_refused_at_once(folder().path(), "would replace this input", &lines);
}

#[test]
fn a_redirected_input_is_an_input() {
    let folder = folder();
    let file = folder.path().join("yields.csv");
    let read = command(folder.path(), "data - -o yields.csv").stdin(fs::File::open(&file).unwrap()).output();
    let log = fs::File::options().append(true).open(&file).unwrap();
    let appended = command(folder.path(), "data yields.csv").stdout(log).output();
    assert_eq!([read, appended].map(|run| run.unwrap().status.code()), [Some(2); 2]);
    assert_eq!(fs::read(file).unwrap(), fs::read(SAMPLE).unwrap());
}

#[test]
fn two_outputs_do_not_share_a_path() {
    let lines = [
        "fit yields.csv -o same --report ./same",
        "fit yields.csv -o - --report -",
        "report fit.json yields.csv -o same --charts same",
        "report fit.json yields.csv -o plan/fitted.svg --charts plan",
        "study yields.csv --dir work -o work/study.json",
        "study yields.csv --merge work -o work/01_yields/01_1.json",
    ];
    assert_refused_at_once(folder().path(), "both use this path", &lines);
}

#[test]
fn paths_that_cannot_be_written_are_refused_before_the_work() {
    let folder = folder();
    let mut permissions = fs::metadata(folder.path().join("jsz.json")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(folder.path().join("jsz.json"), permissions).unwrap();
    assert_refused_at_once(folder.path(), "read-only", &["fit yields.csv -o jsz.json"]);
    assert_refused(hjmkit::write_atomically(folder.path().join("jsz.json"), ""), "read-only");
    assert_refused_at_once(folder.path(), "does not exist", &["premia fit.json yields.csv -o nowhere/premia.csv"]);
    assert_refused_at_once(folder.path(), "is a folder", &["fit yields.csv -o plan", "fit yields.csv -o new/"]);
    let lines = ["study yields.csv --charts other.csv", "monte-carlo fit.json --dir other.csv/work"];
    assert_refused_at_once(folder.path(), "must be a folder", &lines);
}

#[test]
fn an_ending_gives_its_format_in_any_case_or_is_refused() {
    let folder = folder();
    let lines = [
        "nest g2 -o x.tex",
        "derive g2 -o x.csv",
        "models -o x.toml",
        "models g2 -o x.py",
        "data yields.csv -o x.XLSX",
        "fit yields.csv --format csv -o x.csv",
        "fit yields.csv --report x.pdf",
        "forecast fit.json yields.csv -o x.html",
        "simulate fit.json -o x.tex",
        "report fit.json yields.csv -o x.csv",
    ];
    assert_refused_at_once(folder.path(), "End the name with", &lines);
    let cases = [
        ("show fit.json", "x.CSV", "csv"),
        ("show fit.json", "x.Tex", "latex"),
        ("show fit.json", "x.log", "text"),
        ("show fit.json", "notes.md", "text"),
        ("data yields.csv", "y.tsv", "text"),
        ("nest g2", "x.JSON", "json"),
        ("models g2", "x.TOML", "text"),
        ("report fit.json yields.csv --from 1989", "page.Json", "json"),
    ];
    for (line, file, format) in cases {
        output(folder.path(), &format!("{line} -o {file}"));
        let written = fs::read_to_string(folder.path().join(file)).unwrap();
        assert_eq!(written, output(folder.path(), &format!("{line} --format {format}")), "{line}");
    }
}

#[test]
fn a_plan_is_known_by_its_ending_in_any_case_and_its_results_may_go_in_a_new_folder() {
    let folder = folder();
    output(folder.path(), "study plan/study.TOML --dir new/work --charts new -o new/work/all.csv --report new/s.html");
    assert!(fs::read_to_string(folder.path().join("new/work/all.csv")).unwrap().contains("us,own,"));
}

#[test]
fn a_dash_is_standard_output() {
    let folder = folder();
    let before = contents(folder.path());
    for line in ["derive g2", "nest g2", "show fit.json", "simulate fit.json --steps 2"] {
        assert_eq!(output(folder.path(), &format!("{line} -o -")), output(folder.path(), line));
    }
    assert!(Fit::from_json(&output(folder.path(), &format!("{FIT} -o -"))).unwrap().converged);
    assert!(contents(folder.path()) == before);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::symlink;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    use super::*;

    #[test]
    fn the_check_sees_through_links() {
        let folder = folder();
        let at = |name: &str| folder.path().join(name);
        fs::hard_link(at("yields.csv"), at("hard.csv")).unwrap();
        for (target, link) in [("yields.csv", "soft.csv"), ("../yields.csv", "plan/fitted.svg"), ("new", "dangling")] {
            symlink(target, at(link)).unwrap();
        }
        let lines = [
            "data yields.csv -o hard.csv",
            "data yields.csv -o soft.csv",
            "data soft.csv -o hard.csv",
            "report fit.json yields.csv --charts plan",
        ];
        assert_refused_at_once(folder.path(), "would replace this input", &lines);
        let lines = ["fit other.csv -o new --report dangling", "fit other.csv -o hard.csv --report soft.csv"];
        assert_refused_at_once(folder.path(), "both use this path", &lines);
        let printed = output(folder.path(), "nest g2");
        output(folder.path(), "nest g2 -o dangling");
        assert_eq!(fs::read_to_string(at("new")).unwrap(), printed);
    }

    #[test]
    fn a_log_is_appended_to() {
        let folder = folder();
        let (log, printed) = (folder.path().join("log"), output(folder.path(), "nest g2"));
        for device in ["/dev/stdout", "/dev/fd/1", "/dev/stderr"] {
            fs::write(&log, "earlier\n").unwrap();
            let file = fs::File::options().append(true).open(&log).unwrap();
            let mut run = command(folder.path(), &format!("nest g2 -o {device}"));
            let run = if device == "/dev/stderr" { run.stderr(file) } else { run.stdout(file) };
            assert!(run.status().unwrap().success());
            assert_eq!(fs::read_to_string(&log).unwrap(), format!("earlier\n{printed}"));
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_result_that_cannot_be_saved_is_printed() {
        let folder = folder();
        let failed = |line: &str| {
            let Output { status, stdout, .. } = command(folder.path(), line).output().unwrap();
            assert_eq!(status.code(), Some(2), "{line}");
            String::from_utf8(stdout).unwrap()
        };
        assert_eq!(failed("show fit.json -o /dev/full"), output(folder.path(), "show fit.json"));
        let printed = failed(&format!("{FIT} -o /dev/full --report fit.html"));
        let (summary, file) = printed.split_at(printed.find("{\n").unwrap());
        assert!(summary.contains("log-likelihood") && Fit::from_json(file).unwrap().converged);
        assert!(folder.path().join("fit.html").exists());
        assert!(failed(&format!("{FIT} -o new.json --report /dev/full")).contains("log-likelihood"));
        assert!(Fit::load(folder.path().join("new.json")).unwrap().converged);
    }

    #[test]
    fn an_interruption_leaves_no_temporary_file() {
        let folder = folder();
        let before = contents(folder.path());
        let has_started = || {
            let mut new = fs::read_dir(&folder).unwrap().flatten().filter(|file| !before.contains_key(&file.path()));
            new.any(|file| file.metadata().is_ok_and(|file| file.is_file() && file.len() > 0))
        };
        for signal in [1, 2, 15] {
            // A child would inherit that the signal is ignored, as in the background of a script, but inherits no handler.
            signal_hook::flag::register_conditional_default(signal, std::sync::Arc::new(true.into())).unwrap();
            let mut child = command(folder.path(), "simulate fit.json --paths 100000000 -o other.csv").spawn().unwrap();
            while !has_started() && child.try_wait().unwrap().is_none() {
                std::thread::yield_now();
            }
            Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert!(contents(folder.path()) == before);
        }
    }

    #[test]
    fn a_signal_that_was_ignored_stays_ignored() {
        use std::io::Read;
        let folder = folder();
        let line = "trap '' INT HUP; exec \"$0\" simulate fit.json --paths 200 --format csv";
        let mut shell = Command::new("sh");
        shell.args(["-c", line, env!("CARGO_BIN_EXE_hjmkit")]).current_dir(&folder);
        let mut child = shell.stdout(std::process::Stdio::piped()).spawn().unwrap();
        // The paths are far more than a pipe holds, so the program is still there when the signals come.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        Command::new("sh").args(["-c", &format!("kill -INT {0}; kill -HUP {0}", child.id())]).status().unwrap();
        assert!(child.wait_with_output().unwrap().status.success());
    }
}
