//! Prices against QuantLib, against Monte Carlo, and against each other.

use hjmkit::analysis::{Instrument, Measure, Pricer, Scenario, Side, SimulatedDate, ZeroCurve};
use hjmkit::data::Frequency;
use hjmkit::model::DiscreteModel;
use hjmkit::realization::Model;

use crate::common::*;
use crate::hjm::model_of;

#[test]
fn caplets_and_floorlets_match_quantlib() {
    // Independent: QuantLib's Hull-White and G2 bond options.
    for case in fixture("caplets")["cases"].as_array().unwrap() {
        let [rate, fixing, accrual, strike] =
            ["flat_continuous_rate", "fixing", "accrual", "strike"].map(|key| case[key].as_f64().unwrap());
        let pricer = Pricer::on_curve(&model_of(case), ZeroCurve::flat(rate).unwrap()).unwrap();
        for (side, key) in [(Side::Call, "caplet"), (Side::Put, "floorlet")] {
            let price =
                pricer.price(&Instrument::cap(fixing, fixing + accrual, accrual, Some(strike), side)).unwrap().price;
            assert_close(price / case[key].as_f64().unwrap(), 1.0, 1e-8);
        }
    }
}

#[test]
fn swaptions_and_their_implied_volatilities_match_quantlib() {
    // Independent: peers.py beside the fixture.
    for case in fixture("peers")["swaptions"].as_array().unwrap() {
        let [rate, expiry, end, strike, price, normal] =
            ["rate", "expiry", "end", "strike", "price", "normal"].map(|key| case[key].as_f64().unwrap());
        let pricer = Pricer::on_curve(&model_of(case), ZeroCurve::flat(rate).unwrap()).unwrap();
        let side = if case["payer"] == true { Side::Call } else { Side::Put };
        let found = pricer.price(&Instrument::swaption(expiry, end, 1.0, Some(strike), side)).unwrap();
        assert_all_close(&[found.price / price, found.normal_volatility.unwrap() / normal], &[1.0, 1.0], 1e-7);
        assert_all_close(found.black_volatility.as_slice(), case["black"].as_f64().as_slice(), 1e-7);
    }
}

#[test]
fn a_non_markov_and_a_discrete_fit_agree_with_monte_carlo() {
    for fit in [hjm_fit(&non_markov_parameters()), crate::discrete::fit(&DiscreteModel::jsz(3), &PANEL)] {
        let (pricer, mut scenario, strike) = (fit.pricer(&PANEL).unwrap(), Scenario::default(), 0.08);
        (scenario.steps, scenario.paths, scenario.measure) = (3, 60_000, Measure::Q);
        (scenario.frequency, scenario.maturities) = (Some(Frequency::Annual), vec![1.0, 2.0, 3.0, 4.0]);
        let dates: Vec<SimulatedDate> = fit.simulate(&scenario, Some(&PANEL)).unwrap().map(Result::unwrap).collect();
        let bond = |date: &SimulatedDate, years: usize| (-date.yields[years - 1] * years as f64).exp();
        let swap = |date: &SimulatedDate, years: usize| {
            1.0 - bond(date, years) - strike * (1..=years).map(|k| bond(date, k)).sum::<f64>()
        };
        let check = |instrument: Instrument, payoff: &dyn Fn(&SimulatedDate) -> f64, steps: &[usize]| {
            let value = |path: &[SimulatedDate]| {
                steps.iter().map(|step| path[step - 1].discount.unwrap() * payoff(&path[step - 1])).sum()
            };
            let (mean, error) = mean_and_error(&dates.chunks(3).map(value).collect::<Vec<f64>>());
            assert_close(pricer.price(&instrument).unwrap().price, mean, 3.0 * error);
        };
        check(Instrument::bond(7.0, 0.0, 1.0), &|date| bond(date, 4), &[3]);
        check(Instrument::cap(1.0, 4.0, 1.0, Some(strike), Side::Call), &|date| swap(date, 1).max(0.0), &[1, 2, 3]);
        check(Instrument::swaption(2.0, 6.0, 1.0, Some(strike), Side::Call), &|date| swap(date, 4).max(0.0), &[2]);
        check(Instrument::swaption(3.0, 6.0, 1.0, Some(strike), Side::Put), &|date| (-swap(date, 3)).max(0.0), &[3]);
        check(
            Instrument::bond_option(1.0, 4.0, 0.0, 1.0, Some(0.8), Side::Call),
            &|date| (bond(date, 3) - 0.8).max(0.0),
            &[1],
        );
    }
}

#[test]
fn parity_holds_and_a_given_curve_is_repriced() {
    let (fit, strike) = (hjm_fit(&non_markov_parameters()), Some(0.01));
    for curve in [ZeroCurve::flat(-0.005).unwrap(), ZeroCurve::of_last_date(&PANEL).unwrap()] {
        let pricer = fit.pricer_on_curve(curve).unwrap();
        let price = |instrument: Instrument| pricer.price(&instrument).unwrap().price;
        for option in [Instrument::cap, Instrument::swaption] {
            let difference =
                price(option(2.0, 7.0, 0.5, strike, Side::Call)) - price(option(2.0, 7.0, 0.5, strike, Side::Put));
            assert_close(difference, price(Instrument::swap(2.0, 7.0, 0.5, strike)), 1e-12);
        }
        let [call, put] =
            [Side::Call, Side::Put].map(|side| price(Instrument::bond_option(2.0, 7.0, 0.0, 1.0, Some(0.9), side)));
        assert_close(
            call - put,
            price(Instrument::bond(7.0, 0.0, 1.0)) - 0.9 * price(Instrument::bond(2.0, 0.0, 1.0)),
            1e-12,
        );
        let par = pricer.price(&Instrument::swap(0.0, 10.0, 0.5, None)).unwrap().rate;
        assert_close(price(Instrument::bond(10.0, par, 0.5)), 1.0, 1e-13);
    }
    let pricer = fit.pricer_on_curve(ZeroCurve::of_last_date(&PANEL).unwrap()).unwrap();
    assert_close(pricer.price(&Instrument::bond(5.0, 0.0, 1.0)).unwrap().rate, PANEL.yields()[530][8].unwrap(), 1e-14);
}

#[test]
fn the_ho_lee_model_has_its_textbook_drift_and_prices() {
    let model = Model::from_volatility(&["0.01"]).unwrap();
    let pricer = Pricer::at_state(&model, 0.0, &[0.03]).unwrap();
    assert_close(pricer.theta(2.0, 3.0).unwrap(), 1e-4 * 2.0 * (3.0 + 1.0), 1e-16);
    assert_close(
        pricer.price(&Instrument::bond(10.0, 0.0, 1.0)).unwrap().price,
        (-0.3 + 1e-4 * 1000.0 / 6.0f64).exp(),
        1e-14,
    );
    assert_refused(pricer.price(&Instrument::swaption(5.0, 3.0, 1.0, None, Side::Call)), "must come after");
    assert_refused(pricer.price(&Instrument::cap(1.0, 2.2, 0.5, None, Side::Call)), "--period");
    assert_refused(Pricer::on_curve(&Model::open("g2").unwrap(), ZeroCurve::flat(0.0).unwrap()), "--set");
}
