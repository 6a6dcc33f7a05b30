//! The layout of `src`: its folders are layers, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The path of a module or an item, from the root of the crate.
type Name = Vec<String>;

/// The code of each module under `folder`, without comments and unit tests.
fn read(folder: &Path, module: &[String], all: &mut BTreeMap<Name, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let own = if ["mod", "lib"].contains(&stem) { module.to_vec() } else { [module, &[stem.into()]].concat() };
        if path.is_dir() {
            read(&path, &own, all);
        } else if path.extension().is_some_and(|ending| ending == "rs") && !["tests", "main"].contains(&stem) {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            all.insert(own, Vec::from_iter(code.filter(|line| !line.trim_start().starts_with("//"))).join("\n"));
        }
    }
}

/// The paths of a tree such as `a::{b, c::d}` at the start of `text`, and the text after it.
fn expanded(text: &str) -> (Vec<Name>, &str) {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        while !rest.trim_start().starts_with('}') {
            let (paths, after) = expanded(rest);
            all.extend(paths);
            rest = after[after.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        return (all, &rest.trim_start()[1..]);
    }
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![Vec::new()], rest), expanded);
    (tails.into_iter().map(|tail| [vec![word.to_string()], tail].concat()).collect(), rest)
}

/// A path that is written in `module`, from the root of the crate.
fn absolute(module: &[String], path: &[String]) -> Name {
    let mut name = module.to_vec();
    for word in path {
        match word.as_str() {
            "crate" => name.clear(),
            "super" => drop(name.pop()),
            "self" => {}
            _ => name.push(word.clone()),
        }
    }
    name
}

/// What a module passes on, and the rest of its code.
fn exports(module: &[String], code: &str) -> (Vec<Name>, String) {
    let (mut passed, mut rest) = (Vec::new(), String::new());
    for statement in code.split_inclusive(';') {
        match ["pub use ", "pub(crate) use ", "pub(super) use "].iter().find_map(|start| statement.split_once(start)) {
            Some((before, tree)) => {
                passed.extend(expanded(tree).0.iter().map(|path| absolute(module, path)));
                rest += before;
            }
            None => rest += statement,
        }
    }
    (passed, rest)
}

/// For each file, those that define what it names.
fn imports() -> BTreeMap<Name, BTreeSet<Name>> {
    let mut files = BTreeMap::new();
    read(Path::new("src"), &[], &mut files);
    let parts: BTreeMap<_, _> = files.iter().map(|(module, code)| (module.clone(), exports(module, code))).collect();
    let defining = |mut name: Name| loop {
        let depth = (0..=name.len()).rfind(|&depth| parts.contains_key(&name[..depth])).unwrap();
        match parts[&name[..depth]].0.iter().find(|passed| passed.last() == name.get(depth) && **passed != name) {
            Some(passed) => name = passed.clone(),
            None => break name[..depth].to_vec(),
        }
    };
    let of_file = |(module, (passed, code)): (&Name, &(Vec<Name>, String))| {
        let is_start = |&at: &usize| !code[..at].ends_with(|c: char| c.is_alphanumeric() || "_:".contains(c));
        let starts = ["crate::", "super::", "self::"].into_iter().flat_map(|root| code.match_indices(root));
        let written = starts.map(|found| found.0).filter(is_start).flat_map(|at| expanded(&code[at..]).0);
        let words: BTreeSet<&str> = code.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        // A module also has its own children and what it passes on at hand.
        let is_child = |name: &&Name| {
            name.split_last().is_some_and(|(last, parent)| {
                parent == *module && code.match_indices(&format!("{last}::")).any(|found| is_start(&found.0))
            })
        };
        let is_used = |name: &&Name| {
            words.contains(name.last().unwrap().as_str()) && !code.contains(&format!("mod {};", name.last().unwrap()))
        };
        let at_hand = parts.keys().filter(is_child).chain(passed.iter().filter(is_used)).cloned();
        let names = written.map(|path| absolute(module, &path)).chain(at_hand);
        (module.clone(), names.map(defining).filter(|other| other != module).collect())
    };
    parts.iter().map(of_file).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports();
    let named = |path: &str| Vec::from_iter(path.split("::").map(String::from));
    assert!(imports[&named("filter::extended")].contains(&named("numeric::tape")), "the imports were not read");
    let reached = |from: &Name| {
        let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(&imports[from]));
        while let Some(next) = open.pop() {
            open.extend(imports[next].iter().filter(|_| !seen.contains(next)));
            seen.insert(next);
        }
        seen
    };
    let reached: BTreeMap<_, _> = imports.keys().map(|file| (file, reached(file))).collect();
    let on_circles = imports.iter().flat_map(|(file, all)| all.iter().map(move |other| (file, other)));
    let on_circles = on_circles.filter(|(file, other)| reached[other].contains(file));
    let listed = Vec::from_iter(on_circles.map(|(file, other)| format!("{} -> {}", file.join("/"), other.join("/"))));
    assert!(listed.is_empty(), "these imports form circles:\n{}", listed.join("\n"));
}

/// The order is that of the table in the page on the architecture.
#[test]
fn each_folder_imports_only_from_those_before_it() {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| folder")).skip(2).take_while(|row| !row.is_empty());
    let layers: Vec<&str> = rows.map(|row| row.split('`').nth(1).unwrap()).collect();
    let layer = |file: &Name| {
        let folder = file.first().filter(|folder| Path::new("src").join(folder).is_dir())?;
        Some(layers.iter().position(|layer| layer == folder).unwrap_or_else(|| panic!("the page lacks {folder}")))
    };
    for (file, all) in imports().iter().filter(|(file, _)| !file.is_empty()) {
        all.iter().for_each(|other| assert!(layer(other) <= layer(file), "{file:?} imports {other:?}"));
    }
}
