//! A directed graph in layers, as SVG, after Sugiyama, Tagawa and Toda (1981).
//!
//! Boxes stand on every second layer. An arrow has a point on each layer that it passes, and its label is one of them.

use super::document::escape_html;
use crate::sorting::Sort;

const LINE: f64 = 16.0;
const GAP: f64 = 18.0;
const SWEEPS: usize = 40;

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
    pub colour: &'static str,
    /// The name of the line in DOT, and its pattern in SVG.
    pub style: &'static str,
    pub dashes: &'static str,
}

struct Point<'a> {
    layer: usize,
    lines: &'a [String],
    width: f64,
    neighbours: Vec<usize>,
    x: f64,
}

impl Point<'_> {
    fn new(layer: usize, lines: &[String], letter: f64, margin: f64) -> Point<'_> {
        let longest = lines.iter().map(|line| line.chars().count()).max();
        Point {
            layer,
            lines,
            width: longest.map_or(0.0, |count| letter * count as f64 + margin),
            neighbours: Vec::new(),
            x: 0.0,
        }
    }

    fn half_height(&self) -> f64 {
        if self.lines.is_empty() { 0.0 } else { 0.5 * LINE * self.lines.len() as f64 + 5.0 }
    }
}

/// The rank of each box: one below the lowest that points to it. An arrow that would close a circle is passed over.
fn ranks(count: usize, arrows: &[Arrow]) -> Vec<usize> {
    let mut reaches: Vec<Vec<bool>> = (0..count).map(|i| (0..count).map(|j| i == j).collect()).collect();
    for arrow in arrows {
        let beyond = reaches[arrow.to].clone();
        for row in reaches.iter_mut().filter(|row| row[arrow.from] && !beyond[arrow.from]) {
            row.iter_mut().zip(&beyond).for_each(|(own, more)| *own |= more);
        }
    }
    let mut ranks = vec![0; count];
    for arrow in (0..count).flat_map(|_| arrows).filter(|own| !reaches[own.to][own.from]) {
        ranks[arrow.to] = ranks[arrow.to].max(ranks[arrow.from] + 1);
    }
    // A box to which nothing points goes down to just above its first target.
    for i in (0..count).filter(|&i| arrows.iter().all(|own| own.to != i)) {
        ranks[i] = arrows.iter().filter(|own| own.from == i).map(|own| ranks[own.to] - 1).min().unwrap_or(0);
    }
    ranks
}

fn crossings(points: &[Point], layers: &[Vec<usize>]) -> usize {
    let below = |&i: &usize| {
        points[i]
            .neighbours
            .iter()
            .filter(move |&&j| points[j].layer > points[i].layer)
            .map(move |&j| (points[i].x, points[j].x))
    };
    let within = |layer: &Vec<usize>| {
        let lines: Vec<(f64, f64)> = layer.iter().flat_map(below).collect();
        lines.iter().map(|a| lines.iter().filter(|b| a.0 < b.0 && a.1 > b.1).count()).sum::<usize>()
    };
    layers.iter().map(within).sum()
}

/// Puts the points of a layer, in their order, as near to `wanted` as their widths allow.
fn place(points: &mut [Point], layer: &[usize], wanted: &[f64]) {
    let step = |k: usize| if k == 0 { 0.0 } else { 0.5 * (points[layer[k - 1]].width + points[layer[k]].width) + GAP };
    let offsets: Vec<f64> = (0..layer.len()).map(|k| (0..=k).map(step).sum()).collect();
    let mut runs: Vec<(f64, usize)> = Vec::new();
    for (own, offset) in wanted.iter().zip(&offsets) {
        let mut run = (own - offset, 1);
        while let Some((sum, count)) = runs.pop_if(|last| last.0 / last.1 as f64 > run.0 / run.1 as f64) {
            run = (run.0 + sum, run.1 + count);
        }
        runs.push(run);
    }
    let starts = runs.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    layer.iter().zip(starts.zip(offsets)).for_each(|(&i, (start, offset))| points[i].x = start + offset);
}

/// Orders each layer by where the neighbours are, keeps the order with the fewest crossings, and straightens the lines.
fn arrange(points: &mut [Point], layers: &mut Vec<Vec<usize>>) {
    let mean = |points: &[Point], i: usize, side: Option<bool>| {
        let near = || {
            points[i]
                .neighbours
                .iter()
                .filter(|&&j| side.is_none_or(|side| side == (points[j].layer < points[i].layer)))
        };
        Some(near().count())
            .filter(|&count| count > 0)
            .map_or(points[i].x, |count| near().map(|&j| points[j].x).sum::<f64>() / count as f64)
    };
    let mut best = (usize::MAX, layers.clone());
    for sweep in 0..4 * SWEEPS {
        let side = (sweep < SWEEPS).then_some(sweep % 2 == 0);
        if sweep == SWEEPS {
            layers.clone_from(&best.1);
        }
        for k in 0..layers.len() {
            let k = if sweep % 2 == 0 { k } else { layers.len() - 1 - k };
            if side.is_some() {
                layers[k].sort_with(&|&a, &b| mean(points, a, side).total_cmp(&mean(points, b, side)));
            }
            let wanted: Vec<f64> = layers[k].iter().map(|&i| mean(points, i, side)).collect();
            place(points, &layers[k], &wanted);
        }
        if let Some(count) = side.map(|_| crossings(points, layers)).filter(|&count| count < best.0) {
            best = (count, layers.clone());
        }
    }
}

/// Draws boxes with these lines of text, and the arrows. Of arrows in a circle, the last points upwards.
pub(super) fn draw(boxes: &[Vec<String>], arrows: &[Arrow]) -> String {
    let ranks = ranks(boxes.len(), arrows);
    let mut points: Vec<Point> =
        boxes.iter().zip(&ranks).map(|(lines, rank)| Point::new(2 * rank, lines, 8.4, 20.0)).collect();
    let mut paths = Vec::new();
    for arrow in arrows {
        let (from, to, mut path) = (points[arrow.from].layer, points[arrow.to].layer, vec![arrow.from]);
        for k in 1..from.abs_diff(to) {
            points.push(Point::new(
                if from < to { from + k } else { from - k },
                if k == 1 { &arrow.label } else { &[] },
                7.0,
                4.0,
            ));
            path.push(points.len() - 1);
        }
        path.push(arrow.to);
        for pair in path.windows(2) {
            points[pair[0]].neighbours.push(pair[1]);
            points[pair[1]].neighbours.push(pair[0]);
        }
        paths.push(path);
    }
    let depth = points.iter().map(|own| own.layer + 1).max().unwrap_or(0);
    let mut layers: Vec<Vec<usize>> =
        (0..depth).map(|k| (0..points.len()).filter(|&i| points[i].layer == k).collect()).collect();
    arrange(&mut points, &mut layers);
    let halves: Vec<f64> =
        layers.iter().map(|layer| layer.iter().map(|&i| points[i].half_height()).fold(0.0, f64::max)).collect();
    let top = |layer: usize| GAP + halves[..layer].iter().map(|half| 2.0 * half + 34.0).sum::<f64>();
    let left = points.iter().map(|own| own.x - 0.5 * own.width).fold(f64::MAX, f64::min) - GAP;
    let width = points.iter().map(|own| own.x + 0.5 * own.width).fold(f64::MIN, f64::max) + GAP - left;
    let at = |i: usize| (points[i].x - left, top(points[i].layer) + halves[points[i].layer]);
    let height = top(depth) - GAP;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"sans-serif\" text-anchor=\"middle\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    for (Arrow { colour, dashes, .. }, path) in arrows.iter().zip(&paths) {
        let down = if points[path[0]].layer < points[path[1]].layer { 1.0 } else { -1.0 };
        // Each arrow meets a box at its own place, towards the side that it comes from.
        let port = |i: usize, other: usize| {
            let side = || points[i].neighbours.iter().filter(|&&j| points[j].layer == points[other].layer);
            let share =
                (side().filter(|&&j| points[j].x < points[other].x).count() + 1) as f64 / (side().count() + 1) as f64;
            at(i).0 + (share - 0.5) * points[i].width
        };
        let (mut line, mut end) = (String::new(), (0.0, 0.0));
        for (k, pair) in path.windows(2).enumerate() {
            let (i, j) = (pair[0], pair[1]);
            let x0 = port(i, j);
            let x1 = port(j, i);
            let y0 = at(i).1 + down * halves[points[i].layer];
            let y1 = at(j).1 - down * halves[points[j].layer];
            let (start, middle) =
                (if k == 0 { format!("M{x0:.0} {:.0}", at(i).1) } else { String::new() }, 0.5 * (y0 + y1) - down * 3.0);
            end = (x1, at(j).1 - down * points[j].half_height());
            let y1 = if k + 2 == path.len() { y1 - down * 7.0 } else { y1 };
            line += &format!("{start}V{y0:.0}C{x0:.0} {middle:.0} {x1:.0} {middle:.0} {x1:.0} {y1:.0}V{:.0}", end.1);
        }
        svg += &format!(
            "<path d=\"{line}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.3\" stroke-dasharray=\"{dashes}\"/>\n\
             <path d=\"M{:.0} {:.0}l-4 {:.0}h8z\" fill=\"{colour}\"/>\n",
            end.0,
            end.1,
            -down * 9.0
        );
    }
    for (i, point) in points.iter().enumerate().filter(|(_, own)| !own.lines.is_empty()) {
        let ((x, y), half) = (at(i), point.half_height() - if i < boxes.len() { 0.0 } else { 4.0 });
        let (paint, size) =
            if i < boxes.len() { ("rx=\"5\" fill=\"#e3eef7\" stroke=\"#3c3c3c\"", 14) } else { ("fill=\"white\"", 12) };
        svg += &format!(
            "<rect x=\"{:.0}\" y=\"{:.0}\" width=\"{:.0}\" height=\"{:.0}\" {paint}/>\n",
            x - 0.5 * point.width,
            y - half,
            point.width,
            2.0 * half
        );
        for (k, line) in point.lines.iter().enumerate() {
            let y = y + LINE * (k as f64 + 0.78 - 0.5 * point.lines.len() as f64);
            svg += &format!("<text x=\"{x:.0}\" y=\"{y:.0}\" font-size=\"{size}\">{}</text>\n", escape_html(line));
        }
    }
    svg + "</svg>\n"
}
