//! Quantities as people read them.

pub use sawmill_problem::bytes;

pub fn time(seconds: f64) -> String {
    match seconds {
        ..9.95 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.1} days", seconds / 86_400.0),
    }
}

pub fn percent(fraction: f64) -> String {
    format!("{}%", (fraction * 100.0).floor())
}

pub fn rate(per_second: f64) -> String {
    let power = (per_second.max(1.0).log10() as usize / 3).min(5);
    format!("{:.1} {}/s", per_second / 1000f64.powi(power as i32), ["", "k", "M", "G", "T", "P"][power])
}

pub fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}
