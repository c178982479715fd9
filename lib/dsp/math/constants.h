#pragma once

#include <complex>

namespace gr::gnss_integrity::dsp {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;
constexpr int max_antennas = 8;

constexpr int round_up(int value, int multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

} // namespace gr::gnss_integrity::dsp
