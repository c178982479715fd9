#pragma once

#include "dsp/input/slicer.h"

#include <functional>
#include <random>

namespace testing {

using namespace gr::gnss_integrity;
using dsp::cdouble;
using dsp::cfloat;
using streams = std::vector<std::vector<cfloat>>; //!< [antenna][sample]

/*! The same numbers in every run. */
std::mt19937 seeded(unsigned seed);

/*! A made-up signal like C/A, with four random codes and taps over +-1 chip. */
receiver_config make_config(double rate_hz, int antennas, int taps = 11, int chips = 1023);

struct satellite {
    int prn;
    double doppler_hz;
    double code_phase_chips;
    double cn0_dbhz;
};

/*! Noise of unit power and the satellites, each turned by one radian from antenna to antenna. */
streams receive(const receiver_config& config, const std::vector<satellite>& sky, double seconds);

/*! Feeds samples [first, end) in portions, and hands over each slice that fills. */
void feed(dsp::slicer& slicer,
          const streams& samples,
          int first,
          int end,
          int portion,
          const std::function<void(const dsp::slice&)>& take);

/*! Runs `test` once on each instruction set that this processor has. */
void on_every_instruction_set(const std::function<void()>& test);

} // namespace testing
