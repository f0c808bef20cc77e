//! The one thing that we read of a CAD file ourselves: its unit of length.

use std::collections::HashMap;

use super::text;

/// Each with its length in millimetres.
const UNITS: [(&str, f64); 12] = [
    ("nanometres", 1e-6),
    ("microinches", 25.4e-6),
    ("micrometres", 1e-3),
    ("mils", 0.0254),
    ("millimetres", 1.0),
    ("centimetres", 10.0),
    ("inches", 25.4),
    ("decimetres", 100.0),
    ("feet", 304.8),
    ("metres", 1e3),
    ("kilometres", 1e6),
    ("miles", 1_609_344.0),
];

/// Its name, and its length in millimetres.
pub fn length_unit(format: &str, bytes: &[u8]) -> Option<(String, f64)> {
    let length = match format {
        "step" | "stp" => of_step(bytes),
        "iges" | "igs" => of_iges(bytes),
        _ => None,
    }?;
    Some(match UNITS.iter().find(|unit| (length / unit.1 - 1.0).abs() < 1e-6) {
        Some(&(name, length)) => (name.to_owned(), length),
        None => (format!("units of {length} mm"), length),
    })
}

/// A context assigns the units. One such as the inch is a measure in another unit.
fn of_step(bytes: &[u8]) -> Option<f64> {
    let packed = |statement: &[u8]| {
        let letters = statement.iter().filter(|byte| !byte.is_ascii_whitespace());
        text::decoded(&letters.map(u8::to_ascii_uppercase).collect::<Vec<_>>())
    };
    let is_of_units =
        |statement: &&[u8]| statement.windows(4).any(|word| word.eq_ignore_ascii_case(b"UNIT"));
    let statements: Vec<String> =
        bytes.split(|&byte| byte == b';').filter(is_of_units).map(packed).collect();
    let entities: HashMap<&str, &str> = statements
        .iter()
        .filter_map(|own| own.split_once('='))
        .filter_map(|(name, entity)| Some((name.rsplit_once('#')?.1, entity)))
        .collect();
    // The entities that are named after a keyword.
    let named = |entity: &str, keyword: &str| -> Vec<&str> {
        let numbers = entity.split_once(keyword).unwrap_or_default().1.split('#').skip(1);
        let digits = numbers
            .map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default());
        digits.filter_map(|number| entities.get(number).copied()).collect()
    };
    let mut assigned =
        statements.iter().flat_map(|own| named(own, "GLOBAL_UNIT_ASSIGNED_CONTEXT("));
    let (mut unit, mut length) = (assigned.find(|unit| unit.contains("LENGTH_UNIT("))?, 1.0);
    for _ in 0..UNITS.len() {
        if let Some((_, rest)) = unit.split_once("SI_UNIT(") {
            let prefixes = [
                (".NANO", 1e-6),
                (".MICRO", 1e-3),
                (".MILLI", 1.0),
                (".CENTI", 10.0),
                (".DECI", 100.0),
                ("$", 1e3),
                (".KILO", 1e6),
            ];
            return prefixes
                .iter()
                .find(|prefix| rest.starts_with(prefix.0))
                .map(|prefix| length * prefix.1);
        }
        let measure = *named(unit, "CONVERSION_BASED_UNIT(").first()?;
        let factor = measure
            .split_once("MEASURE_WITH_UNIT(")?
            .1
            .split([',', ')'])
            .find(|own| !own.is_empty())?;
        length *= text::fortran_real(factor.rsplit('(').next()?.as_bytes())?;
        unit = *named(measure, "MEASURE_WITH_UNIT(").first()?;
    }
    None
}

/// The 14th parameter of the global section is the unit's number. If that is 3, the next is its name.
fn of_iges(bytes: &[u8]) -> Option<f64> {
    let lines = bytes.split(|&byte| byte == b'\n').filter(|line| line.get(72) == Some(&b'G'));
    let section: Vec<u8> = lines.flat_map(|line| &line[..72]).copied().collect();
    let delimiter = if section.starts_with(b"1H") { *section.get(2)? } else { b',' };
    let (mut rest, mut parameters) = (&section[..], Vec::new());
    while parameters.len() < 15 {
        rest = rest.trim_ascii_start();
        // A string is its length, `H`, and so many letters.
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let string = match rest.get(digits) {
            Some(b'H') => {
                let length =
                    text::decoded(rest.split_off(..=digits)?).trim_end_matches('H').parse().ok()?;
                rest.split_off(..length)
            }
            _ => None,
        };
        let plain = rest.split_off(..=rest.iter().position(|&byte| byte == delimiter)?)?;
        parameters.push(text::decoded(string.unwrap_or(&plain[..plain.len() - 1]).trim_ascii()));
    }
    Some(match parameters[if parameters[13] == "3" { 14 } else { 13 }].to_uppercase().as_str() {
        "" | "1" | "IN" | "INCH" => 25.4,
        "2" | "MM" => 1.0,
        "4" | "FT" => 304.8,
        "5" | "MI" => 1_609_344.0,
        "6" | "M" => 1e3,
        "7" | "KM" => 1e6,
        "8" | "MIL" => 0.0254,
        "9" | "UM" => 1e-3,
        "10" | "CM" => 10.0,
        "11" | "UIN" => 25.4e-6,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_file_has_the_unit_that_its_context_assigns() {
        let metre = "#1 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT( $,\n .METRE. ) );
#4 = ( NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.) );";
        let unit = |name: &str, measure: &str, assigned: usize| {
            let file = format!(
                "{metre} #2 = ( CONVERSION_BASED_UNIT('{name}', #3) LENGTH_UNIT() NAMED_UNIT(#9) );
#3 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({measure}), #1);
#5 = ( GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT((#4, #{assigned})) );"
            );
            length_unit("step", file.as_bytes()).unwrap()
        };
        assert_eq!(unit("inch", "0.0254", 1), ("metres".into(), 1000.0));
        assert_eq!(unit("Zoll", "2.54E-02", 2), ("inches".into(), 25.4));
        assert_eq!(unit("MILLIMETRE", "1.E-3", 2), ("millimetres".into(), 1.0));
        assert_eq!(unit("YARD", "0.9144", 2).0, "units of 914.4 mm");
    }

    #[test]
    fn the_strings_of_an_iges_file_may_hold_its_delimiter() {
        let unit = |flag: &str| {
            let section = format!(
                "1H,,1H;,5Ha,b,c,,4Hnone,,32,38,6,308,15,40H{},1.,{flag},1,0.01;",
                "x,".repeat(20)
            );
            let lines = section
                .as_bytes()
                .chunks(72)
                .map(|own| format!("{:72}G      1\r\n", text::decoded(own)));
            length_unit("igs", String::from_iter(lines).as_bytes()).map(|unit| unit.1)
        };
        assert_eq!([unit("6,1HM"), unit("2,2HMM"), unit("3,2HCM")], [1e3, 1.0, 10.0].map(Some));
    }
}
