#pragma once

#include "dsp/math/constants.h"

#include <algorithm>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! One epoch of one satellite on one antenna, in units of that antenna's noise. */
struct antenna_epoch {
    cfloat prompt;
    cfloat late_less_early;
    float very_early_power;
    float very_late_power;
};

/*! A satellite's latest consecutive epochs, on each antenna. */
class antenna_log
{
public:
    static constexpr int capacity = 64;

    explicit antenna_log(int antennas) : d_epochs(antennas * capacity) {}

    /*! Starts an epoch, which the caller fills in at age 0. */
    void advance()
    {
        d_newest = (d_newest + capacity - 1) % capacity;
        d_size = std::min(d_size + 1, capacity);
    }
    void clear() { d_size = 0; }

    int size() const { return d_size; }
    antenna_epoch& at(int antenna, int age) { return d_epochs[index(antenna, age)]; }
    const antenna_epoch& at(int antenna, int age) const { return d_epochs[index(antenna, age)]; }

    /*! Of the prompt in the latest `epochs`, without the noise. */
    double power(int antenna, int epochs) const
    {
        epochs = std::min(epochs, d_size);
        double sum = 0;
        for (int age = 0; age < epochs; ++age) {
            sum += std::norm(at(antenna, age).prompt) - 1;
        }
        return sum / std::max(epochs, 1);
    }

private:
    int index(int antenna, int age) const
    {
        return antenna * capacity + (d_newest + age) % capacity;
    }

    std::vector<antenna_epoch> d_epochs;
    int d_newest = 0;
    int d_size = 0;
};

} // namespace gr::gnss_integrity::dsp
