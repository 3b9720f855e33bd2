"""What the estimator carries from one tick to the next."""

from ..core.records import fields

# The Kalman filter's error state: attitude, velocity, the two biases, and the slope under each wheel.
ATTITUDE, VELOCITY, GYRO_BIAS, ACCEL_BIAS, SLOPE, STATES = 0, 3, 6, 9, 12, 16

MEMORY = fields(
    dt=(),
    ticks="i8",
    imu_position=3,
    imu_velocity=3,
    gyro_bias=3,  # in B
    accel_bias=3,
    slope=4,  # of the ground along each wheel's heading, rad
    edge=4,  # further slope that the wheel's force shows, as on the corner of a step, rad
    covariance=(STATES, STATES),
    correction=STATES,
    accel=3,  # the last reading, in B
    still_for=(),  # s
    askew_for=(),  # s for which a calm accelerometer has contradicted the attitude
    unaided_for=(),  # s since a wheel last agreed with the filter
    u=22,  # the last generalised velocity
    external=22,  # generalised force from outside, filtered
    qd=16,  # filtered likewise
    qdd=16,
    drive_sums=(3, 5),
    viscosity=4,  # of each kind of leg joint, N m s
    contact_for=4,  # s
    drag=4,  # force against each wheel that its torque does not explain, along its heading, N
    payload=3,
)
