//! The one thing that we read of a STEP file ourselves: its unit of length.

/// By the words that declare them, with their names and their lengths in millimetres. A unit such as
/// the inch is defined through a metric one, so those come last.
const UNITS: [(&str, &str, f64); 8] = [
    ("UNIT('INCH'", "inches", 25.4),
    ("UNIT('FOOT'", "feet", 304.8),
    ("(.MILLI.,.METRE.)", "millimetres", 1.0),
    ("(.MICRO.,.METRE.)", "micrometres", 1e-3),
    ("(.NANO.,.METRE.)", "nanometres", 1e-6),
    ("(.CENTI.,.METRE.)", "centimetres", 10.0),
    ("(.KILO.,.METRE.)", "kilometres", 1e6),
    ("($,.METRE.)", "metres", 1e3),
];

/// Its name, and its length in millimetres.
pub fn length_unit(bytes: &[u8]) -> Option<(&'static str, f64)> {
    let packed: Vec<u8> = bytes
        .iter()
        .filter(|byte| !byte.is_ascii_whitespace())
        .map(u8::to_ascii_uppercase)
        .collect();
    let text = String::from_utf8_lossy(&packed);
    UNITS.into_iter().find(|unit| text.contains(unit.0)).map(|(_, name, length)| (name, length))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_is_the_one_that_lengths_are_given_in() {
        let metric = "#1 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT( $,\n .METRE. ) );";
        let imperial =
            format!("{metric} #2 = ( CONVERSION_BASED_UNIT('inch', #3) LENGTH_UNIT() );");
        assert_eq!(length_unit(metric.as_bytes()), Some(("metres", 1000.0)));
        assert_eq!(length_unit(imperial.as_bytes()), Some(("inches", 25.4)));
    }
}
