<?xml version="1.0"?>
<!-- A made-up 24 kg robot for own_simulation.py. The wheels' cylinders give their radius and offset. -->
<robot name="example">
  <link name="trunk">
    <inertial><origin xyz="0 0 0"/><mass value="12"/><inertia ixx="0.06" iyy="0.26" izz="0.29" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><geometry><box size="0.5 0.2 0.12"/></geometry></collision>
  </link>

  <joint name="lf_roll" type="revolute">
    <parent link="trunk"/><child link="lf_shoulder"/><origin xyz="0.24 0.07 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.8" upper="0.8" effort="45" velocity="25"/>
  </joint>
  <link name="lf_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.7"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lf_hip" type="revolute">
    <parent link="lf_shoulder"/><child link="lf_thigh"/><origin xyz="0 0.09 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="3" effort="45" velocity="25"/>
  </joint>
  <link name="lf_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1.2"/><inertia ixx="0.008" iyy="0.008" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lf_knee" type="revolute">
    <parent link="lf_thigh"/><child link="lf_shank"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit lower="-2.7" upper="-0.5" effort="60" velocity="20"/>
  </joint>
  <link name="lf_shank">
    <inertial><origin xyz="0 0 -0.13"/><mass value="0.4"/><inertia ixx="0.003" iyy="0.003" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lf_wheel" type="continuous">
    <parent link="lf_shank"/><child link="lf_tyre"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit effort="20" velocity="40"/>
  </joint>
  <link name="lf_tyre">
    <inertial><origin xyz="0 0.04 0"/><mass value="0.7"/><inertia ixx="0.002" iyy="0.0035" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision>
      <origin xyz="0 0.04 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.09" length="0.03"/></geometry>
    </collision>
  </link>

  <joint name="rf_roll" type="revolute">
    <parent link="trunk"/><child link="rf_shoulder"/><origin xyz="0.24 -0.07 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.8" upper="0.8" effort="45" velocity="25"/>
  </joint>
  <link name="rf_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.7"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rf_hip" type="revolute">
    <parent link="rf_shoulder"/><child link="rf_thigh"/><origin xyz="0 -0.09 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="3" effort="45" velocity="25"/>
  </joint>
  <link name="rf_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1.2"/><inertia ixx="0.008" iyy="0.008" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rf_knee" type="revolute">
    <parent link="rf_thigh"/><child link="rf_shank"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit lower="-2.7" upper="-0.5" effort="60" velocity="20"/>
  </joint>
  <link name="rf_shank">
    <inertial><origin xyz="0 0 -0.13"/><mass value="0.4"/><inertia ixx="0.003" iyy="0.003" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rf_wheel" type="continuous">
    <parent link="rf_shank"/><child link="rf_tyre"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit effort="20" velocity="40"/>
  </joint>
  <link name="rf_tyre">
    <inertial><origin xyz="0 -0.04 0"/><mass value="0.7"/><inertia ixx="0.002" iyy="0.0035" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision>
      <origin xyz="0 -0.04 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.09" length="0.03"/></geometry>
    </collision>
  </link>

  <joint name="lh_roll" type="revolute">
    <parent link="trunk"/><child link="lh_shoulder"/><origin xyz="-0.24 0.07 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.8" upper="0.8" effort="45" velocity="25"/>
  </joint>
  <link name="lh_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.7"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lh_hip" type="revolute">
    <parent link="lh_shoulder"/><child link="lh_thigh"/><origin xyz="0 0.09 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="3" effort="45" velocity="25"/>
  </joint>
  <link name="lh_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1.2"/><inertia ixx="0.008" iyy="0.008" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lh_knee" type="revolute">
    <parent link="lh_thigh"/><child link="lh_shank"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit lower="-2.7" upper="-0.5" effort="60" velocity="20"/>
  </joint>
  <link name="lh_shank">
    <inertial><origin xyz="0 0 -0.13"/><mass value="0.4"/><inertia ixx="0.003" iyy="0.003" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lh_wheel" type="continuous">
    <parent link="lh_shank"/><child link="lh_tyre"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit effort="20" velocity="40"/>
  </joint>
  <link name="lh_tyre">
    <inertial><origin xyz="0 0.04 0"/><mass value="0.7"/><inertia ixx="0.002" iyy="0.0035" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision>
      <origin xyz="0 0.04 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.09" length="0.03"/></geometry>
    </collision>
  </link>

  <joint name="rh_roll" type="revolute">
    <parent link="trunk"/><child link="rh_shoulder"/><origin xyz="-0.24 -0.07 0"/><axis xyz="1 0 0"/>
    <limit lower="-0.8" upper="0.8" effort="45" velocity="25"/>
  </joint>
  <link name="rh_shoulder">
    <inertial><origin xyz="0 0 0"/><mass value="0.7"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rh_hip" type="revolute">
    <parent link="rh_shoulder"/><child link="rh_thigh"/><origin xyz="0 -0.09 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="3" effort="45" velocity="25"/>
  </joint>
  <link name="rh_thigh">
    <inertial><origin xyz="0 0 -0.05"/><mass value="1.2"/><inertia ixx="0.008" iyy="0.008" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rh_knee" type="revolute">
    <parent link="rh_thigh"/><child link="rh_shank"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit lower="-2.7" upper="-0.5" effort="60" velocity="20"/>
  </joint>
  <link name="rh_shank">
    <inertial><origin xyz="0 0 -0.13"/><mass value="0.4"/><inertia ixx="0.003" iyy="0.003" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="rh_wheel" type="continuous">
    <parent link="rh_shank"/><child link="rh_tyre"/><origin xyz="0 0 -0.24"/><axis xyz="0 1 0"/>
    <limit effort="20" velocity="40"/>
  </joint>
  <link name="rh_tyre">
    <inertial><origin xyz="0 -0.04 0"/><mass value="0.7"/><inertia ixx="0.002" iyy="0.0035" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision>
      <origin xyz="0 -0.04 0" rpy="1.5707963 0 0"/><geometry><cylinder radius="0.09" length="0.03"/></geometry>
    </collision>
  </link>
</robot>
