//! Line plots as SVG. Each line is named at its end, so there is no legend to look up.

use std::path::Path;

// The palette of Okabe and Ito, which colour-blind readers can tell apart.
pub const BLUE: &str = "#0072b2";
pub const GREEN: &str = "#009e73";
pub const ORANGE: &str = "#d55e00";
pub const PURPLE: &str = "#cc79a7";
pub const GREY: &str = "#666666";

const SIZE: (f64, f64) = (760.0, 440.0);
/// The ends of the axes, in pixels.
const ACROSS: (f64, f64) = (84.0, 580.0);
const UP: (f64, f64) = (384.0, 72.0);
const LINE_HEIGHT: f64 = 15.0;

pub struct Axis {
    name: &'static str,
    scale: fn(f64) -> f64,
    range: (f64, f64),
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn linear(name: &'static str, end: f64, step: f64) -> Self {
        let values = (0..).map(|n| f64::from(n) * step).take_while(|&value| value <= end);
        let ticks = values.map(|value| (value, format!("{value:.1}"))).collect();
        Self { name, scale: |value| value, range: (0.0, end), ticks }
    }

    /// Between two powers of ten.
    pub fn logarithmic(name: &'static str, start: f64, end: f64) -> Self {
        let tick = |power: usize| {
            let text = ["1", "10", "100"][power % 3].to_owned() + ["", "k", "M"][power / 3];
            (10f64.powi(power as i32), text)
        };
        let powers = start.log10().round() as usize..=end.log10().round() as usize;
        Self { name, scale: f64::ln, range: (start, end), ticks: powers.map(tick).collect() }
    }

    fn pixel(&self, value: f64, (from, to): (f64, f64)) -> f64 {
        let [value, start, end] = [value, self.range.0, self.range.1].map(self.scale);
        (from + (to - from) * (value - start) / (end - start)).round()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    /// Measurements.
    Line,
    /// A formula.
    Dashes,
    /// Measurements in the background.
    Dots,
}

pub struct Series {
    name: String,
    colour: &'static str,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(
        name: &str,
        colour: &'static str,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { name: name.to_owned(), colour, mark, points: points.into_iter().collect() }
    }

    fn draw(&self, pixels: &[(f64, f64)]) -> String {
        let colour = self.colour;
        let points = String::from_iter(pixels.iter().map(|(x, y)| format!("{x},{y} ")));
        let line = |style: &str| {
            format!("<polyline points='{points}' fill='none' stroke='{colour}' {style}/>\n")
        };
        let dots = |opacity: f64| {
            let mut dots: Vec<String> =
                pixels.iter().map(|(x, y)| format!("<circle cx='{x}' cy='{y}' r='3'/>")).collect();
            dots.sort_unstable();
            dots.dedup();
            format!("<g fill='{colour}' fill-opacity='{opacity}'>{}</g>\n", dots.concat())
        };
        match self.mark {
            Mark::Line => line("stroke-width='2'") + &dots(1.0),
            Mark::Dashes => line("stroke-width='1.5' stroke-dasharray='6 4'"),
            Mark::Dots => dots(0.35),
        }
    }
}

pub struct Plot {
    pub title: &'static str,
    pub subtitle: &'static str,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

fn text((x, y): (f64, f64), style: &str, text: &str) -> String {
    format!("<text x='{x}' y='{y}' {style}>{text}</text>\n")
}

impl Plot {
    pub fn save(&self, name: &str) {
        let ((width, height), title) = (SIZE, self.title);
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
             viewBox='0 0 {width} {height}' font-family='Helvetica, Arial, sans-serif' \
             font-size='13' fill='#222222'>\n<title>{title}</title>\n\
             <rect width='{width}' height='{height}' fill='white'/>\n"
        );
        svg += &text((24.0, 28.0), "font-size='17' font-weight='bold'", title);
        svg += &text((24.0, 48.0), &format!("fill='{GREY}'"), self.subtitle);
        svg += &(self.axes() + &self.lines() + "</svg>\n");
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/img/{name}.svg"));
        std::fs::write(file, svg).expect("docs/img is writable");
    }

    fn axes(&self) -> String {
        let grid = |path: String| format!("<path d='{path}' stroke='#e4e4e4'/>\n");
        let (centred, mut svg) = ("text-anchor='middle'", String::new());
        for (value, label) in &self.x.ticks {
            let x = self.x.pixel(*value, ACROSS);
            svg += &(grid(format!("M{x} {}V{}", UP.0, UP.1))
                + &text((x, UP.0 + 20.0), centred, label));
        }
        for (value, label) in &self.y.ticks {
            let y = self.y.pixel(*value, UP);
            svg += &grid(format!("M{} {y}H{}", ACROSS.0, ACROSS.1));
            svg += &text((ACROSS.0 - 10.0, y + 4.0), "text-anchor='end'", label);
        }
        let turned = format!("{centred} transform='rotate(-90)'");
        svg + &text((f64::midpoint(ACROSS.0, ACROSS.1), UP.0 + 42.0), centred, self.x.name)
            + &text((-f64::midpoint(UP.0, UP.1), 32.0), &turned, self.y.name)
    }

    fn lines(&self) -> String {
        let (mut svg, mut names) = (String::new(), Vec::new());
        for series in &self.series {
            let pixel = |&(x, y): &(f64, f64)| (self.x.pixel(x, ACROSS), self.y.pixel(y, UP));
            let pixels: Vec<_> = series.points.iter().map(pixel).collect();
            svg += &series.draw(&pixels);
            names.extend(pixels.last().map(|&end| (end, series)));
        }
        // From the top down, each name gives way to those above it.
        names.sort_by(|(a, _), (b, _)| a.1.total_cmp(&b.1));
        let mut free = 0f64;
        for ((x, y), Series { name, colour, .. }) in names {
            for line in name.lines() {
                free = free.max(y + 4.0);
                svg += &text((x + 10.0, free), &format!("fill='{colour}'"), line);
                free += LINE_HEIGHT;
            }
        }
        svg
    }
}
