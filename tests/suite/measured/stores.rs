//! A battery under hourly prices, whose controls are free in one problem and have steps in the other.

#[allow(dead_code)]
#[path = "../../../examples/battery.rs"]
pub mod battery;

macro_rules! store {
    ($name:ident $($steps:tt)*) => {
        phs::ocp! {
            pub problem $name {
                data price: phs::Table<1> = battery::prices(168);
                data hours = 24;
                time t; state stored; control charge, discharge;
                $($steps)*
                der(stored) = 0.92 * charge - discharge / 0.92;
                0 <= [charge, discharge] <= 2.5;
                0 <= stored <= 10;
                [t.start, t.end] == [0, hours];
                [stored.start, stored.end] == 5;
                minimize integral(price.held(t) * (charge - discharge));
            }
        }
    };
}
store!(Store);
store!(HourlyStore steps [charge, discharge] = hours;);
