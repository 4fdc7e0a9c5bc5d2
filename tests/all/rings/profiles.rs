use foldline::{AngleUnit, Bump, FitOptions, Profile, ProfileOptions, fit_bump};

use super::{assert_close, draws, numbers, rate_ring};
use crate::common::Folder;

const SHAPE: [f64; 4] = [2.0, 44.0, 0.6, 3.0];

/// Degrees and rates, out of order, with the peak at 350 degrees.
fn measured() -> Vec<[f64; 2]> {
    let bump = Bump::new(SHAPE[0], SHAPE[1], SHAPE[2], SHAPE[3]);
    (0..48)
        .map(|k| 7.5 * f64::from(k * 11 % 48))
        .map(|angle| [angle, bump.rate((angle - 350.0).to_radians())])
        .collect()
}

fn rows(row: impl Fn(f64, f64) -> String) -> String {
    measured().into_iter().map(|[angle, rate]| row(angle, rate)).collect()
}

fn read(bytes: impl AsRef<[u8]>, options: &ProfileOptions) -> foldline::Result<Profile> {
    let folder = Folder::new();
    folder.write("curve.csv", bytes);
    Profile::open(folder.path("curve.csv"), options)
}

#[test]
fn every_way_of_saving_a_curve_reads_alike() {
    let plain = rows(|angle, rate| format!("{angle},{rate:.9}\n"));
    let german = rows(|angle, rate| format!("{angle};{rate:.9}\r\n;\r\n").replace('.', ","));
    let tabbed = format!("\u{feff}Cell 12\n\nangle (°)\trate\n{}", plain.replace(',', "\t"));
    for bytes in [
        plain.clone().into_bytes(),
        plain.replace(',', ", ").into_bytes(),
        format!("Cell,12,2024\n\nangle,rate\n{plain}\n").into_bytes(),
        format!("sep=;\r\nZelle 12;\r\nWinkel;Rate\r\n{german}").into_bytes(),
        tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        rows(|angle, rate| format!("\"{angle}\"|\"{rate:.9}\"\n").replace('.', ",").replace('|', ",")).into_bytes(),
        rows(|angle, rate| format!("  {:e}   {rate:e}\n", angle.to_radians())).into_bytes(),
        rows(|angle, rate| format!("{angle}°, {rate}\n")).into_bytes(),
        ("n,rate_hz,rate_sd,theta_rad\n".to_owned()
            + &rows(|angle, rate| format!("7,{rate},1,{}\n", angle.to_radians())))
            .into_bytes(),
    ] {
        let profile = read(&bytes, &ProfileOptions::default()).unwrap();
        let expected: Vec<f64> = measured().iter().flat_map(|[angle, rate]| [angle.to_radians(), *rate]).collect();
        assert_close(profile.points.as_flattened(), &expected, 1e-8);
        assert_eq!(profile.warnings, [""; 0]);
    }
    let gappy = read(format!("angle,rate\n\n3,NA\n{plain}mean,12\n"), &ProfileOptions::default()).unwrap();
    assert!(gappy.points.len() == 48 && gappy.warnings[0].contains("2 rows") && gappy.warnings[0].contains("line 3"));
}

#[test]
fn what_is_ambiguous_is_refused_with_the_reason() {
    let three = rows(|angle, rate| format!("{angle};{rate};0.5\n"));
    let hours = rows(|angle, rate| format!("{};{rate}\n", angle / 15.0));
    for (text, reason) in [
        (rows(|angle, rate| format!("{angle},{rate:.2}\n").replace('.', ",")), "commas may both part"),
        (three.clone(), "--columns"),
        (hours.clone(), "--angles"),
        ("angle (rad);rate\n".to_owned() + &rows(|angle, rate| format!("{angle};{rate}\n")), "looks like degrees"),
        ("0;1.5\n90;1,500\n180;2\n".into(), "line 1 has a point in a number and line 2 a comma"),
        ("0;1\n\n90;1O\n180;2\n".into(), "line 3: `1O` is not a number"),
        ("1\n2\n3\n".into(), "no row has two numbers"),
    ] {
        let message = read(&text, &ProfileOptions::default()).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
    let mut options = ProfileOptions::default();
    (options.columns, options.angles) = (Some(["1".into(), "2".into()]), Some(AngleUnit::Degrees));
    assert!(read(three, &options).is_ok() && read(hours, &options).is_ok());
}

#[test]
fn a_measured_curve_is_fitted_wherever_its_peak_is() {
    let fit = |rate: &mut dyn FnMut(f64, f64) -> f64| {
        let mut options = FitOptions::default();
        options.profile = Some(Profile::new(measured().iter().map(|&[at, own]| [at.to_radians(), rate(at, own)])));
        fit_bump(&rate_ring(&[]), &options)
    };
    let (exact, mut draw) = (fit(&mut |_, rate| rate).unwrap(), draws(2));
    assert_close(&numbers(&exact.bump), &SHAPE, 1e-6);
    assert_close(&[exact.measured.unwrap().centre.to_degrees()], &[-10.0], 1e-6);
    let noisy = fit(&mut |_, rate| rate + draw(-1.5, 1.5)).unwrap();
    assert!(noisy.reached);
    assert_close(&numbers(&noisy.bump)[1..3], &SHAPE[1..3], 0.05);
    assert!(fit(&mut |_, _| 5.0).unwrap_err().to_string().contains("flat"));
    let twice = fit(&mut |angle, _| 9.0 + 8.0 * (2.0 * angle).to_radians().cos());
    assert!(twice.unwrap_err().to_string().contains("not one bump"));
}
