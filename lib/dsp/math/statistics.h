#pragma once

namespace gr::gnss_integrity::dsp {

/*! The value that a sum of `terms` unit exponentials exceeds with probability `tail`. */
double gamma_quantile(double terms, double tail);

/*! Log-likelihood ratio of N(mean1, variance1) to N(mean0, variance0). */
double gaussian_ratio(double x, double mean0, double variance0, double mean1, double variance1);

/*! Log-likelihood ratio for q ~ Gamma(dof, 1) having acquired a noncentrality. */
double exact_ratio(double q, double dof, double noncentrality);

} // namespace gr::gnss_integrity::dsp
