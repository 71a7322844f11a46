//! The figures in the three tables of Haman and Rao's paper.

use phs::Estimate::{Residual, Simulation};
use phs::Integrator::{Dp54, Verner98};
use phs::Method::{Hp, HpLegendre, Ph, Phs};
use phs::{Estimate, Integrator, Method};

use super::study::Case::{Aircraft, HyperSensitive, RobotArm};
use super::study::{Case, Figures, Variant};

/// The tables give the hp rules no greatest number of points, so they get the study's greatest.
const UNSTATED: usize = 14;

/// For 2, 3 and 4 points per interval, the first mesh's error by simulation and by the residual.
pub fn first_mesh_errors(case: Case) -> [(usize, [f64; 2]); 3] {
    match case {
        Aircraft => {
            [(2, [1.016e-1, 9.693e-2]), (3, [2.954e-3, 2.570e-3]), (4, [1.269e-2, 1.010e-2])]
        }
        RobotArm => {
            [(2, [1.505e-3, 1.125e-3]), (3, [1.902e-4, 1.690e-4]), (4, [1.661e-4, 1.343e-4])]
        }
        HyperSensitive => {
            [(2, [4.787e-1, 2.796e2]), (3, [4.196e-1, 9.570e1]), (4, [3.826e-1, 4.742e1])]
        }
    }
}

/// The rows of the tables: the variants that gave the smallest meshes.
#[rustfmt::skip]
pub const ROWS: [(Variant, Figures); 45] = [
    row(Aircraft, (Hp, Residual, Dp54), [2, UNSTATED], [107, 21, 4], [1.228e-6, 9.261e-7]),
    row(Aircraft, (Hp, Simulation, Dp54), [2, UNSTATED], [114, 22, 4], [6.195e-7, 4.696e-7]),
    row(Aircraft, (Hp, Simulation, Verner98), [2, UNSTATED], [114, 22, 4], [6.193e-7, 4.696e-7]),
    row(Aircraft, (Phs, Simulation, Dp54), [2, 10], [83, 13, 6], [9.425e-7, 7.140e-7]),
    row(Aircraft, (Phs, Simulation, Verner98), [2, 10], [83, 13, 6], [9.114e-7, 7.140e-7]),
    row(Aircraft, (Hp, Residual, Dp54), [3, UNSTATED], [103, 16, 4], [1.200e-6, 8.685e-7]),
    row(Aircraft, (Hp, Simulation, Dp54), [3, UNSTATED], [99, 14, 5], [5.655e-7, 4.105e-7]),
    row(Aircraft, (Hp, Simulation, Verner98), [3, UNSTATED], [99, 14, 5], [5.655e-7, 4.105e-7]),
    row(Aircraft, (Phs, Simulation, Dp54), [3, 10], [77, 12, 5], [9.424e-7, 7.429e-7]),
    row(Aircraft, (Phs, Simulation, Verner98), [3, 10], [77, 12, 5], [9.462e-7, 7.429e-7]),
    row(Aircraft, (Ph, Residual, Dp54), [4, 12], [82, 13, 4], [9.428e-7, 7.395e-7]),
    row(Aircraft, (Ph, Simulation, Dp54), [4, 12], [85, 13, 4], [9.429e-7, 7.395e-7]),
    row(Aircraft, (Ph, Simulation, Verner98), [4, 12], [85, 13, 4], [9.419e-7, 7.395e-7]),
    row(Aircraft, (Phs, Simulation, Dp54), [4, 12], [77, 12, 5], [9.425e-7, 7.400e-7]),
    row(Aircraft, (Phs, Simulation, Verner98), [4, 12], [77, 12, 5], [9.425e-7, 7.400e-7]),
    row(RobotArm, (Hp, Residual, Dp54), [2, UNSTATED], [84, 17, 4], [2.479e-7, 1.894e-7]),
    row(RobotArm, (Hp, Simulation, Dp54), [2, UNSTATED], [84, 17, 4], [2.479e-7, 1.894e-7]),
    row(RobotArm, (Hp, Simulation, Verner98), [2, UNSTATED], [84, 17, 4], [2.468e-7, 1.894e-7]),
    row(RobotArm, (Phs, Simulation, Dp54), [2, 6], [42, 9, 7], [6.615e-7, 5.197e-7]),
    row(RobotArm, (Phs, Simulation, Verner98), [2, 6], [42, 9, 7], [6.671e-7, 5.197e-7]),
    row(RobotArm, (Ph, Residual, Dp54), [3, 10], [81, 19, 6], [2.250e-6, 3.498e-7]),
    row(RobotArm, (Ph, Simulation, Dp54), [3, 8], [84, 20, 4], [4.810e-7, 3.770e-7]),
    row(RobotArm, (Ph, Simulation, Verner98), [3, 8], [84, 20, 4], [4.808e-7, 3.770e-7]),
    row(RobotArm, (Phs, Simulation, Dp54), [3, 10], [47, 9, 9], [6.615e-7, 5.197e-7]),
    row(RobotArm, (Phs, Simulation, Verner98), [3, 10], [57, 11, 7], [9.017e-7, 6.845e-7]),
    row(RobotArm, (Ph, Residual, Dp54), [4, 6], [71, 17, 6], [1.193e-6, 9.174e-7]),
    row(RobotArm, (Ph, Simulation, Dp54), [4, 6], [72, 17, 7], [7.536e-7, 6.368e-7]),
    row(RobotArm, (Ph, Simulation, Verner98), [4, 6], [72, 17, 7], [7.555e-7, 6.368e-7]),
    row(RobotArm, (Phs, Simulation, Dp54), [4, 6], [44, 9, 5], [9.420e-7, 7.175e-7]),
    row(RobotArm, (Phs, Simulation, Verner98), [4, 6], [44, 9, 5], [9.420e-7, 7.175e-7]),
    row(HyperSensitive, (Hp, Residual, Dp54), [2, UNSTATED], [155, 32, 6], [1.164e-6, 8.560e-7]),
    row(HyperSensitive, (Hp, Simulation, Dp54), [2, UNSTATED], [172, 38, 7], [2.931e-7, 2.221e-7]),
    row(HyperSensitive, (Hp, Simulation, Verner98), [2, UNSTATED], [172, 38, 7], [2.931e-7, 2.221e-7]),
    row(HyperSensitive, (Phs, Simulation, Dp54), [2, 10], [93, 24, 11], [7.804e-7, 6.146e-7]),
    row(HyperSensitive, (Phs, Simulation, Verner98), [2, 10], [93, 24, 11], [7.798e-7, 6.146e-7]),
    row(HyperSensitive, (HpLegendre, Residual, Dp54), [3, UNSTATED], [101, 25, 6], [8.952e-7, 7.341e-7]),
    row(HyperSensitive, (HpLegendre, Simulation, Dp54), [3, UNSTATED], [100, 24, 6], [7.444e-7, 6.149e-7]),
    row(HyperSensitive, (HpLegendre, Simulation, Verner98), [3, UNSTATED], [100, 24, 6], [7.484e-7, 6.149e-7]),
    row(HyperSensitive, (Phs, Simulation, Dp54), [3, 8], [91, 21, 12], [8.320e-7, 6.825e-7]),
    row(HyperSensitive, (Phs, Simulation, Verner98), [3, 12], [87, 18, 13], [7.545e-7, 6.052e-7]),
    row(HyperSensitive, (HpLegendre, Residual, Dp54), [4, UNSTATED], [107, 22, 6], [7.925e-7, 5.506e-7]),
    row(HyperSensitive, (HpLegendre, Simulation, Dp54), [4, UNSTATED], [109, 23, 7], [8.082e-7, 6.432e-7]),
    row(HyperSensitive, (HpLegendre, Simulation, Verner98), [4, UNSTATED], [109, 23, 7], [8.083e-7, 6.432e-7]),
    row(HyperSensitive, (Phs, Simulation, Dp54), [4, 8], [94, 20, 10], [8.703e-7, 7.365e-7]),
    row(HyperSensitive, (Phs, Simulation, Verner98), [4, 10], [96, 20, 15], [8.316e-7, 6.893e-7]),
];

const fn row(
    case: Case,
    (method, estimate, integrator): (Method, Estimate, Integrator),
    points: [usize; 2],
    size: [usize; 3],
    errors: [f64; 2],
) -> (Variant, Figures) {
    (Variant { case, method, estimate, integrator, points }, Figures { size, errors })
}
