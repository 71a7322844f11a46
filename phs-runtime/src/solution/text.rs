//! Numbers and names as they are written in messages.

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number rounded to `digits` significant digits, with an exponent only where it needs one.
pub(crate) fn figure(value: f64, digits: usize) -> String {
    shortest(format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0)
}

/// The shortest text that reads back as the same number.
pub(crate) fn shortest(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// Names for a message, cut short where there are many.
pub(crate) fn listed<S: AsRef<str>>(names: &[S]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name.as_ref())).collect();
    match names.len() {
        0 => "none".to_owned(),
        1..=SHOWN => shown.join(", "),
        all => format!("{} and {} more", shown.join(", "), all - SHOWN),
    }
}

/// A file's text for a message: short, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let shown: String =
        text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}

/// A number in a message, to four digits.
pub(crate) fn short(value: f64) -> String {
    if value == 0.0 || !value.is_finite() || (1e-3..1e6).contains(&value.abs()) {
        let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
        format!("{rounded}")
    } else {
        format!("{value:.3e}")
    }
}

/// The name of each number in an array, by rows: `m[0][0]`, `m[0][1]` and so on.
pub(crate) fn element_names<'a>(
    name: &'a str,
    shape: &'a [usize],
) -> impl Iterator<Item = String> + 'a {
    (0..shape.iter().product()).map(move |mut flat: usize| {
        let mut indices = String::new();
        for length in shape.iter().rev() {
            indices = format!("[{}]{indices}", flat % length);
            flat /= length;
        }
        format!("{name}{indices}")
    })
}
