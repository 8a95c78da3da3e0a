"""What stands for proxyflow's own code in a heavy model's identity.

A digest of the source would throw away users' heavy results at every release. So each piece of code
that bears on those results has an edition, which must be changed when its numbers change, and at no
other time. tests/released/heavy-results.json holds each edition to its numbers.
"""

EDITIONS = {
    "annuity": "03fbfbd80c8b0a68bce4b584bcea21daedc6f89ce8da7c1e1d4ca32e6e91c968",
    "savings": "eaf32cb3c2057137b964f4673fae8bec49884ba62f9298bc8092fc83d9e11dfc",
    "with-profits": "a1051c87af51b48764b515e9170d93e6886b88a743c43edfe5e6e5011d63be5d",
    "esg": "bb734970f11466c476a23784c1b75a70bc9f501322bb1d24c9e20a4ff104cb20",
    "controls": "1",
    "curve": "1",
    "rounded seeds": "1",
    "projection": "e17e5439d9e23d50b13ac6cc838f06d2f16a09af3368278d6311799144c9b39d",
    "economy": "47cc811731893a6425e4383e8e0e6a303f8d0ee93f7943a5aa7013de78219836",
    "seeds by path": "1",
    "reserve trials": "38296a4eebcc97a40d1c11415b4ff12591f000f43d2d3c95f98c7c8f3afbb837",
}
