#include "dsp/mitigation/despread.h"

#include "dsp/math/complex_kernels.h"
#include "dsp/math/rotate.h"

#include <volk/volk_alloc.hh>

#include <cmath>

namespace gr::gnss_integrity::dsp {

void despread(const std::vector<const cfloat*>& antennas,
              int count,
              const std::vector<int8_t>& replica,
              const code_and_carrier& signal,
              cfloat* sums)
{
    const auto period = static_cast<double>(replica.size());
    const auto fixed_point = [&](double elements) {
        return static_cast<uint64_t>((elements - period * std::floor(elements / period)) * 0x1p32);
    };
    const uint64_t end = uint64_t{replica.size()} << 32;
    const uint64_t step = fixed_point(signal.elements_per_sample);
    uint64_t place = fixed_point(signal.element) % end;
    volk::vector<cfloat> local(count);
    for (cfloat& value : local) {
        value = replica[place >> 32];
        place += step;
        place -= place >= end ? end : 0;
    }
    rotate(local.data(), local.data(), count, 0, signal.cycles_per_sample);
    for (const cfloat* const samples : antennas) {
        *sums++ = kernels::conjugate_dot(samples, local.data(), count);
    }
}

} // namespace gr::gnss_integrity::dsp
