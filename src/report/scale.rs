//! An axis: where a value lies along it, and which values get a tick.

#[derive(Clone, Copy)]
pub struct Scale {
    pub is_log: bool,
    /// Logarithms, on a logarithmic scale.
    low: f64,
    high: f64,
}

impl Scale {
    /// Spans the values, with a margin of the given share on either side. Equal values get room.
    pub fn over(values: impl Iterator<Item = f64>, is_log: bool, margin: f64) -> Self {
        let along = values
            .map(|value| if is_log { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = along
            .fold(None, |span: Option<(f64, f64)>, value| {
                Some(span.map_or((value, value), |(low, high)| (low.min(value), high.max(value))))
            })
            .unwrap_or((0.0, 1.0));
        let size = if is_log { 1.0 } else { low.abs().max(high.abs()) };
        let room = if high - low > 1e-9 * size {
            margin * (high - low)
        } else if size > 0.0 {
            0.1 * size
        } else {
            1.0
        };
        Self { is_log, low: low - room, high: high + room }
    }

    /// From 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        self.linear_share(if self.is_log { value.log10() } else { value })
    }

    /// For loops over pixels, in which the logarithm would be taken whether it is needed or not.
    #[inline]
    pub fn linear_share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    pub fn value(&self, share: f64) -> f64 {
        let along = self.low + share * (self.high - self.low);
        if self.is_log { 10f64.powf(along) } else { along }
    }

    /// About so many round values, each with its label. `whole` keeps to whole numbers.
    pub fn ticks(&self, wanted: f64, whole: bool) -> Vec<(f64, String)> {
        let span = self.high - self.low;
        let values: Vec<f64> = if self.is_log && span > 0.7 {
            let (every, digits): (f64, &[f64]) =
                ((span / wanted).ceil(), if span < 2.2 { &[1.0, 2.0, 5.0] } else { &[1.0] });
            let decades = ((self.low / every).floor() as i32..=(self.high / every).ceil() as i32)
                .map(|i| 10f64.powi(i * every as i32));
            decades.flat_map(|decade| digits.iter().map(move |digit| digit * decade)).collect()
        } else {
            let (from, to) = (self.value(0.0), self.value(1.0));
            let decade = 10f64.powf(((to - from) / wanted).log10().floor());
            let step = [1.0, 2.0, 5.0, 10.0]
                .map(|digit| digit * decade)
                .into_iter()
                .find(|step| (to - from) / step <= wanted + 1.0)
                .unwrap_or(10.0 * decade);
            let step = if whole { step.max(1.0) } else { step };
            (0..=wanted as i32 + 2).map(|i| ((from / step).floor() + f64::from(i)) * step).collect()
        };
        values
            .into_iter()
            .filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value)))
            .map(|value| (value, label(value)))
            .collect()
    }
}

fn label(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_within_the_span() {
        let labels = |values: [f64; 2], is_log| {
            Scale::over(values.into_iter(), is_log, 0.0)
                .ticks(5.0, false)
                .into_iter()
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
        };
        assert_eq!(labels([-0.13, 0.31], false), ["-0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels([3e-6, 0.02], true), ["1e-5", "1e-4", "0.001", "0.01"]);
        assert_eq!(labels([2.0, 2.0], false), ["1.8", "1.9", "2", "2.1", "2.2"]);
    }
}
