//! XPPAUT's `.ode` files.

mod commands;
mod conversion;
pub mod debian;
mod meaning;
mod quirks;
mod refusals;

use foldline::System;

/// A file with most of what the reader knows.
pub const SAMPLER: &str = r"# Every kind of line
PARAM A=2, b = -1.5e-1 in=3
number K=4, or=2
!twice=2*a
wiener Noise
F(U, t)=u^2^0.5 + T*k
Fixed=if(x>0 & y1<=2)then(heav(X))else(not(B))
dX/dT=f(ABS(x), 2) - FIXED + \
   Sum(0,5/2)OF(SHIFT(y1,I')) + PI*IN/OR + 0*sin(T) + b*NOISE
y0=TWICE
%[1..3]
y[j]'=Y[j-1] - y[j]*[j*2] + (x+4)/(1-exp(-(x+4)/2))
%
y[1..3](0)=[j]/a
init x=0.5
aux P.E=mod(x,2)|0
set fast {a=3}
@ xp=x, yp=y1, xlo=-1, xhi=1, parmax=4, total=10, fold=y2, tor_per=1, autovar=p.e
done
";

#[track_caller]
fn read(text: &str) -> System {
    System::from_ode(text).unwrap()
}

fn initial(system: &System) -> Vec<f64> {
    system.states().iter().map(|state| state.initial).collect()
}
