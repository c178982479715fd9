#pragma once

#include "dsp/math/constants.h"

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! A signal at the first sample. Its code counts in elements of the replica. */
struct code_and_carrier {
    double element;
    double elements_per_sample;
    double cycles_per_sample;
};

/*! Writes each antenna's correlation with one signal, over any part of a code period. */
void despread(const std::vector<const cfloat*>& antennas,
              int count,
              const std::vector<int8_t>& replica,
              const code_and_carrier& signal,
              cfloat* sums);

} // namespace gr::gnss_integrity::dsp
